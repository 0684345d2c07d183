"""CSV, TSV and plain text, as people and their programs save them."""
