"""The model loader and the shipped models."""
