"""Trains and scores the monitor's models, on inputs made by the monitor's own code."""
