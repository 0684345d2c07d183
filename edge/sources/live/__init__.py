"""Sensors that send as they measure: one source, which keeps their time, over a thin transport for each kind."""
