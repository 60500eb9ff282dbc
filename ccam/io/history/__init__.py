"""Output streams: sampling the state in time, remapping it in space, and writing files."""
