"""The lower boundary on the model's cells: terrain, land, sea temperature and ice."""
