"""The first start after installing, when numba has yet to compile the kernels."""

import contextlib
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from trainer.bench.child import memory_mb, vigil
from trainer.bench.parts.start import FIRST_SAMPLE
from trainer.bench.result import Result, figure
from trainer.bench.workload import Workload

_POLL_S = 0.05


def measure(workload: Workload) -> Result:
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as thread:
        empty_cache, peak_mb = {"NUMBA_CACHE_DIR": folder}, 0.0
        with vigil("run", workload.save(Path(folder)), "--json", environment=empty_cache) as child:
            start_s = thread.submit(child.seconds_until, FIRST_SAMPLE)
            while sys.platform == "linux" and not start_s.done():
                with contextlib.suppress(OSError, IndexError):  # a process has just ended
                    peak_mb = max(peak_mb, _own_mb_with_children(child.process.pid))
                time.sleep(_POLL_S)
            text = f"The first start takes {figure(start_s.result())} s"
    text += f", and up to {figure(peak_mb)} MB in all its processes" if peak_mb else ""
    return Result(remarks=[f"{text}, while it compiles."])


def _own_mb_with_children(pid: int) -> float:
    children = Path(f"/proc/{pid}/task/{pid}/children").read_text().split()
    return sum(memory_mb(one, "RssAnon") for one in (pid, *map(int, children)))
