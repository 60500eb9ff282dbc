"""Correlated-k, two-stream radiation: optics, solvers, and the process that calls them."""
