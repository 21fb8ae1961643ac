"""The live figures as Modbus registers."""
