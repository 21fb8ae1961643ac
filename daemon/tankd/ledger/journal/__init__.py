"""The entries, and the loadings and plans that they add up to."""
