"""What the mate can do to the journal. Each function checks the act, and gives the entries that record it."""
