"""The numbered stream of records and events, and the ways to read it."""
