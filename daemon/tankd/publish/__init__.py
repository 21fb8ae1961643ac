"""MQTT: the present state as retained topics, the log as a stream, and the receipts for it."""
