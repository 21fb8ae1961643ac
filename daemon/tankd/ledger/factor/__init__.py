"""Which loadings count, and the factors that they give."""
