"""What every part speaks of: the State, its variables, processes, thermodynamics and the clock."""
