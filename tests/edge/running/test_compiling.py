import os
import subprocess
import sys
import time
from functools import partial

import pytest

from edge.running import compiling
from edge.running.stopping import Stop, Stopped

FIRST_START = """
from numba.core import event
from edge.running.compiling import warm_up
from edge.running.settings import Settings
from edge.running.stopping import Stop

with event.install_recorder("numba:run_pass") as passes:
    warm_up(Settings(source=("-",)), Stop())
print(len(passes.buffer))
"""


def test_a_first_start_says_so_once_and_leaves_all_compiling_to_its_parts(tmp_path):
    cold = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    done = subprocess.run([sys.executable, "-c", FIRST_START], env=cold, capture_output=True, text=True, check=True)
    assert (done.stdout, done.stderr.count("compiling for this machine")) == ("0\n", 1)


def test_a_stop_ends_the_parts_that_have_begun_and_starts_no_more(tmp_path, monkeypatch):
    started, stop = [], Stop()

    def start(popen, *arguments, **options):
        started.append(popen(*arguments, **options))
        return started[-1]

    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(subprocess, "Popen", partial(start, subprocess.Popen))
    monkeypatch.setattr(time, "sleep", stop.request)
    with pytest.raises(Stopped):
        compiling._compile_parts(stop, 2)
    assert [bool(process.returncode) for process in started] == [True, True]
