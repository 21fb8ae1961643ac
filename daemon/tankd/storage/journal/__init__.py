"""The journal's table, and the daemon's entries in it."""
