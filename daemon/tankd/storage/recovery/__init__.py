"""What keeps the data through a full disk, damage or deletion."""
