"""The files of the single-column mode."""
