"""A run and its host against observations: climatologies, scores and the report."""
