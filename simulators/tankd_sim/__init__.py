"""The simulated vessel. It shares no arithmetic and no codec with tankd. Internal: use `tankd simulate`."""
