import os
import subprocess
import sys

import pytest

CALLEE = """
from edge.dsp.jit import kernel

OFFSET = 0

@kernel
def times(count, x):
    return count * x
"""
PROGRAM = """
import sys
import callee
from callee import times
from edge.dsp.jit import first_start, kernel

@kernel
def twice(x):
    return times(3, x) - times(1, x) + callee.OFFSET

if "full" in sys.argv:
    import resource
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
with first_start():
    print(twice(21), twice(21.0))
"""


@pytest.fixture
def run(tmp_path):
    """Gives the kernel's answer, and how often the program said that it compiles."""
    (tmp_path / "callee.py").write_text(CALLEE)
    (tmp_path / "program.py").write_text(PROGRAM)

    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        command = [sys.executable, tmp_path / "program.py", *arguments]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, check=True)
        whole, fraction = done.stdout.split()
        assert int(whole) == float(fraction)
        return int(whole), done.stderr.count("compiling for this machine")

    return run


def test_a_kernel_runs_on_a_full_disk_and_mends_a_damaged_cache(run, tmp_path):
    assert run("full") == run() == (42, 1)
    code = min(tmp_path.rglob("*.nbc"))
    data = code.read_bytes()
    code.write_bytes(data[:200] + bytes(2000) + data[2200:])  # the same size, and it still unpickles
    assert run() == (42, 1)
    [index] = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert (run(), run()) == ((42, 1), (42, 0))


def test_a_kernel_follows_what_it_uses_from_another_file_and_nothing_else(run, tmp_path):
    def run_with(callee):
        (tmp_path / "callee.py").write_text(callee)
        return run()

    assert run() == (42, 1)
    assert run_with(CALLEE + "UNUSED = 1") == (42, 0)
    assert run_with(CALLEE.replace("count * x", "count * x * 10")) == (420, 1)
    assert run_with(CALLEE.replace("count * x", "count * x * 10").replace("= 0", "= 1000")) == (1420, 1)
    assert len(list(tmp_path.rglob("*.nbi"))) == 1, "the older versions are deleted"
