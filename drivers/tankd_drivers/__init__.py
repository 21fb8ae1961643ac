"""Links, protocols and bus scheduling. Knows nothing of tanks. Internal to the `tankd` command.

A driver decodes and reports. It never caches, fills, clamps or derives a value, and never writes to an instrument.
"""
