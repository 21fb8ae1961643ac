"""What other programs are told: over MQTT, and over Modbus."""
