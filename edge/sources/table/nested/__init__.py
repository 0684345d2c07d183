"""Text that does not have one sample a row: JSON, packets, and signals in one cell. Each is made a plain table.

An entry is one JSON value or one row of such a file. It holds a sample, a packet of them, or a whole signal.
"""
