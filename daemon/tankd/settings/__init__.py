"""vessel.toml and the profiles, as checked and frozen objects."""
