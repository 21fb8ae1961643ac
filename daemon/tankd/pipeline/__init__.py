"""From reports to trusted readings, tank states, operations and alarms. It does no I/O and reads no clock."""
