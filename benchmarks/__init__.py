"""How `benchmark.py` times things: runs that wait in their own processes, and take turns."""
