"""Short signals with known beats, for fitting the beat detector."""
