"""Land cover, soil and albedo, and the state from which soil and snow start."""
