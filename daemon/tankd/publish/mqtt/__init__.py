"""The present state as retained topics, the log as a stream, and its receipts."""
