"""Keeps a live board's time true: its rate, its gaps and when to read it."""
