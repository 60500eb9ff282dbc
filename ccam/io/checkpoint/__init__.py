"""Saving all that a run's next step depends on, and resuming from it. See docs/formats.md."""
