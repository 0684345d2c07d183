"""Where a user's data is kept when no folder is named."""

import sys

from platformdirs.unix import Unix
from platformdirs.windows import Windows

# macOS too follows XDG: that is where its users' data has always been. Without a home, a path raises `RuntimeError`.
USER_FOLDERS = (Windows if sys.platform == "win32" else Unix)("vigil", appauthor=False)
