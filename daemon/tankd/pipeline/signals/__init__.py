"""What each instrument is really saying."""
