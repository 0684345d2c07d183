"""The `vigil` command in a process of its own, as a user starts it."""

import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

from edge.errors import VigilError

_VIGIL = (sys.executable, "-P", "-c", "import sys; from edge.cli.main import main; sys.exit(main())")


class Child:
    def __init__(self, process: "subprocess.Popen[bytes]") -> None:
        self.process = process
        self._began_s = time.perf_counter()

    def seconds_until(self, text: bytes) -> float:
        """From its start to the next line of output that holds `text`."""
        self.line_with(text)
        return time.perf_counter() - self._began_s

    def line_with(self, text: bytes) -> bytes:
        for line in self.process.stdout or ():
            if text in line:
                return line
        raise ChildProcessError

    def cpu_s(self) -> float:
        """Of all its threads so far. Linux only, like `peak_mb`."""
        tasks = Path(f"/proc/{self.process.pid}/task").glob("*/schedstat")
        if nanoseconds := sum(int(task.read_text().split()[0]) for task in tasks):
            return nanoseconds / 1e9
        ticks = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()[11:13]
        return sum(map(int, ticks)) / os.sysconf("SC_CLK_TCK")

    def peak_mb(self) -> float:
        return memory_mb(self.process.pid, "VmHWM")


def memory_mb(pid: int, field: str = "VmRSS") -> float:
    """Resident memory, in millions of bytes."""
    return int(Path(f"/proc/{pid}/status").read_text().partition(f"{field}:")[2].split()[0]) * 1024 / 1e6


@contextmanager
def vigil(*arguments: object, environment: Mapping[str, str] | None = None) -> Iterator[Child]:
    """It is ended on leaving. If it fails first, its last words become our error."""
    command, variables = [*_VIGIL, *map(str, arguments)], {**os.environ, **(environment or {})}
    with (
        tempfile.TemporaryFile() as errors,
        subprocess.Popen(
            command, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=errors, env=variables
        ) as process,
    ):
        try:
            yield Child(process)
        except ChildProcessError:
            errors.seek(0)
            said = errors.read().decode(errors="replace").strip().rpartition("\n")[2] or "it said nothing"
            raise VigilError(f"'vigil {arguments[0]}' did not get going ({said}): try 'vigil doctor'") from None
        finally:
            process.kill()
