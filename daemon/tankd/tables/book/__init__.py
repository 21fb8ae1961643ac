"""A whole sounding book into a table file for each tank, and a config to review."""
