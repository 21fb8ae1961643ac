"""The commands that read, copy and check what is stored."""
