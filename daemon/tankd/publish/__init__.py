"""MQTT: the present state as retained topics, the log as a stream, and its receipts. Also the Modbus server."""
