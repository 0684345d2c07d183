"""What outlasts an outage or a restart: each bed's alarms and trend, as its device has told them."""
