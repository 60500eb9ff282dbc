"""Drawing the model towards a host: everywhere, far from the region, or at large scales only."""
