"""One recipe for each system that `vigil train` knows."""
