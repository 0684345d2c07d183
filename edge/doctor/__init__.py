"""The checks of `vigil doctor`."""
