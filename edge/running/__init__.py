"""`vigil run`: settings, and the loop that leads samples from a source through a Monitor to the sinks."""
