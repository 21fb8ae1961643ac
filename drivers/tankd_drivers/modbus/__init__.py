"""Modbus as bytes in and samples out, with no I/O."""
