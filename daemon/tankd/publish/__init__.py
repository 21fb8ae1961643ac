"""MQTT: the present state as retained topics, and the log as a stream."""
