"""The `regional` suite: a few compact schemes for the real Earth."""
