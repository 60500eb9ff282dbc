"""Reading hosts and terrain, and writing history, grids and pictures."""
