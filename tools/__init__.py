"""The makers of bundled data and of the reference pages."""
