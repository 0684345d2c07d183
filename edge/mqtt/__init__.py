"""What the monitor and the station share about MQTT: topics, and how to reach a broker."""
