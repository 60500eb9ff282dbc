"""Plots and comparisons. They read files, and know no running model."""
