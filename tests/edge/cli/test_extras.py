import shlex
import subprocess
import sys

import pytest

from tests.broker import free_port

# A module that is None in sys.modules cannot be imported.
WITHOUT = "import sys; sys.modules[sys.argv.pop(1)] = None; from edge.cli.main import main; sys.exit(main())"


@pytest.mark.parametrize(
    ("package", "command", "extra"),
    [
        ("amqtt", "demo", "demo"),
        ("aiohttp", "station --mqtt mqtt://127.0.0.1:{port} --port 0", "station"),
        ("bleak", "run ble:", "ble"),
        ("pylsl", "run lsl:ECG", "lsl"),
        ("keras", "train span --data .", "train"),
    ],
)
def test_a_missing_extra_gets_one_line_with_a_cure_that_needs_no_checkout(package, command, extra, tmp_path):
    arguments = [sys.executable, "-c", WITHOUT, package, *command.format(port=free_port()).split()]
    done = subprocess.run(arguments, capture_output=True, text=True, timeout=300, cwd=tmp_path)
    [line] = done.stderr.splitlines()
    assert done.returncode == 1
    assert shlex.split(line.partition(": run ")[2]) == [sys.executable, "-m", "pip", "install", f"ecg-vigil[{extra}]"]
