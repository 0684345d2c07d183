import os
import subprocess

from tests.running import VIGIL


def test_a_command_ends_quietly_when_its_reader_has_gone():
    reading, writing = os.pipe()
    os.close(reading)
    with os.fdopen(writing, "wb") as output:
        environment = os.environ | {"PYTHONUNBUFFERED": "1"}
        done = subprocess.run([*VIGIL, "rules"], stdout=output, stderr=subprocess.PIPE, env=environment, timeout=300)
    assert (done.returncode, done.stderr) == (0, b"")
