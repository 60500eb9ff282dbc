"""From a place to a run: what `ccam new` works out and writes."""
