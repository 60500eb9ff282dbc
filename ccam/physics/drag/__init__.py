"""Drag by the mountains and the gravity waves that the grid does not resolve."""
