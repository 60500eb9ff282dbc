"""Cloud that the cells resolve: its cover, liquid and ice, and the rain and snow from it."""
