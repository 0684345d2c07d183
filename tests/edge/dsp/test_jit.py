import os
import subprocess
import sys

PROGRAM = """
import resource, sys
from edge.dsp.jit import kernel

@kernel
def twice(x):
    return 2 * x

if "full" in sys.argv:
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, 0))
print(twice(21), sum(twice.stats.cache_hits.values()))
"""


def test_a_kernel_runs_on_a_full_disk_and_mends_a_damaged_cache(tmp_path):
    def run(*arguments):
        environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path / "cache")}
        return subprocess.check_output([sys.executable, program, *arguments], env=environment, text=True).split()

    (program := tmp_path / "program.py").write_text(PROGRAM)
    assert run("full") == run() == ["42", "0"]
    [index] = tmp_path.rglob("*.nbi")
    index.write_bytes(b"")
    assert (run(), run()) == (["42", "0"], ["42", "1"])
