"""Keys as they are pressed, with no wait for Enter."""

import contextlib
import os
import select
import sys
from collections.abc import Callable, Iterator

PressedKeys = Callable[[], bytes]  # those since the last call; it never waits

if sys.platform == "win32":
    import msvcrt

    @contextlib.contextmanager
    def single_keys() -> Iterator[PressedKeys | None]:
        """None unless standard input is a terminal."""
        yield (lambda: b"".join(msvcrt.getch() for _ in iter(msvcrt.kbhit, 0))) if os.isatty(0) else None

else:
    import termios
    import tty

    @contextlib.contextmanager
    def single_keys() -> Iterator[PressedKeys | None]:
        """None unless standard input is a terminal that we have in the foreground."""
        try:
            keyboard = sys.stdin.fileno()
            before = termios.tcgetattr(keyboard) if os.tcgetpgrp(keyboard) == os.getpgrp() else None
        except (AttributeError, OSError, ValueError, termios.error):
            before = None
        if before is None:
            yield None
            return
        tty.setcbreak(keyboard, termios.TCSANOW)
        try:
            yield lambda: os.read(keyboard, 64) if select.select([keyboard], [], [], 0)[0] else b""
        finally:
            with contextlib.suppress(termios.error):
                termios.tcsetattr(keyboard, termios.TCSANOW, before)
