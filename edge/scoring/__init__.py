"""One set of annotations against another, as ANSI/AAMI EC57 and WFDB's comparators count them."""
