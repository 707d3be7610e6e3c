"""SeedLink, MQTT, wire formats and CAP."""
