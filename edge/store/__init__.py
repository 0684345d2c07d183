"""The data folder: event log, outbox, strips and recordings."""
