"""The commands that commission a ship."""
