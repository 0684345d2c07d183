"""Downloading the public databases."""
