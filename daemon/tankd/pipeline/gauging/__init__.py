"""What each tank holds, how fast that changes, and how sure it is."""
