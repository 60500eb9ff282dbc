"""What the schemes of the `climate` suite share, and the order in which they act."""
