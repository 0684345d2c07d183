"""Causal signal processing: the stages between samples and model inputs."""

RATE_HZ = 125  # the rate of the filtered trace, whatever the source's
MIN_RATE_HZ, MAX_RATE_HZ = 100, 8000  # of a source
