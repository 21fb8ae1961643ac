"""The running programs: their wiring and supervision."""
