"""`vigil demo`: a simulated patient, the real monitor, an embedded broker and the real station."""
