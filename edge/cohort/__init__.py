"""The same work on many recordings: `vigil table` and `vigil score`."""
