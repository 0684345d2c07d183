"""WFDB records, read front to back in blocks.

The wfdb package is the tests' reference, but not the reader: importing it takes a large part of the start-up budget,
it refuses truncated files, and it cannot read format 8 in pieces or follow a download.
"""
