"""These are for `make test-windows`. Elsewhere, each of their subjects has tests of its own."""

import sys

collect_ignore_glob = [] if sys.platform == "win32" else ["test_*.py"]
