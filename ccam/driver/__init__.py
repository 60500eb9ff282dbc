"""From settings to a finished run: the plan, the build, the time loop and restarts."""
