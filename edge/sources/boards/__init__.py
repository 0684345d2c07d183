"""From the bytes of each kind of board to samples, with no I/O and no clock."""
