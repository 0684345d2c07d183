"""The tables of `vigil evaluate`, one module each."""
