"""Bringing a ship's instruments into service: finding them, reading them, and checking them against a tape."""
