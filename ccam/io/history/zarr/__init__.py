"""History as a Zarr store, of which every rank writes a part."""
