"""WFDB records, read front to back in blocks, through the wfdb package."""
