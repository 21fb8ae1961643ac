"""The commands of the office ashore."""
