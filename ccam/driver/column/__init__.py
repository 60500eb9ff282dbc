"""The single-column mode: the physics alone, driven by a case file."""
