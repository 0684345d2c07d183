"""A `vigil` command in a process of its own, which cannot outlive the demo."""

import os
import subprocess
import sys
import threading

from edge.cli.main import main
from edge.errors import VigilError
from edge.mqtt.options import PASSWORD_VARIABLE, USER_VARIABLE
from edge.portable import APART, is_readable, send_stop_signal

_STOP_S = 10


class Child:
    """Use it in a `with` block. Its errors reach the terminal; its other output does not."""

    def __init__(self, *arguments: str) -> None:
        self._command = arguments[0]
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__, *arguments],
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            env={name: value for name, value in os.environ.items() if name not in (USER_VARIABLE, PASSWORD_VARIABLE)},
            **APART,  # Ctrl-C reaches only the demo, which stops its parts in order
        )

    def __enter__(self) -> "Child":
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self._process.communicate(timeout=_STOP_S)  # closing its input stops it
        except subprocess.TimeoutExpired:
            self._process.kill()
            self._process.wait()

    def check(self) -> None:
        if (status := self._process.poll()) is not None:
            raise VigilError(f"the demo failed: 'vigil {self._command}' stopped with status {status}")


def _stop_with_parent() -> None:
    while not is_readable(0, _STOP_S):  # it is once the demo's end of the pipe closes, even if the demo was killed
        pass
    send_stop_signal()


if __name__ == "__main__":
    threading.Thread(target=_stop_with_parent, daemon=True).start()
    sys.exit(main())
