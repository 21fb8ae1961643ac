"""The SQLite database: the log, the journal of loadings, and their upkeep."""
