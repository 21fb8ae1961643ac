"""A ship's table file, in whatever layout it was printed, into an audited table."""
