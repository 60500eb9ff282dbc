"""Sea temperature, sea ice and lakes. `source` chooses the files, and `temperature_and_ice` reads
them. docs/sea.md gives the method.
"""
