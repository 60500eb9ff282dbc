"""Observed rain and temperature, and a run's, read into one form so that they can be compared."""
