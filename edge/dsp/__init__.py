"""Causal signal processing: the stages between samples and model inputs."""
