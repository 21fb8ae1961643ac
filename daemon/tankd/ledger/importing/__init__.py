"""Loadings to and from files."""
