"""The commands that work the cargo."""
