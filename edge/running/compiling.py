"""A first start compiles in short processes of its own, since the compiler never gives its memory back.

As a program, this compiles the part that is named, or else lists the parts.
"""

import contextlib
import subprocess
import sys
import time
from collections.abc import Callable

from edge.beats.view import BeatViews
from edge.beats.wave_watch import WaveWatch
from edge.dsp.jit import can_keep_kernels, first_start, on_compiling
from edge.monitor.model_choice import choose_models
from edge.monitor.pipeline import Monitor
from edge.portable import cores, machine_memory_mb
from edge.rhythm.limits import Limits
from edge.rhythm.watch import BeatWatch
from edge.running.settings import Settings
from edge.running.stopping import Stop
from edge.shock.evidence import EvidenceGatherer
from edge.signal_path import SignalPath

_ANY_FS = 250
_ROOM_FOR_TWO_MB = 800  # a Zero 2 W has less
_POLL_S = 0.02

# To build these compiles every kernel of the default monitor. The slowest come first.
PARTS: dict[str, Callable[[], object]] = {
    "beats": BeatViews,
    "shock_and_waves": lambda: (EvidenceGatherer(choose_models([])), WaveWatch()),
    "signal_path": lambda: SignalPath(_ANY_FS),
    "rhythm": lambda: BeatWatch(Limits(), choose_models([])["af"]),
}


class _NotCompiled(BaseException):
    """Not an `Exception`, which numba would take for a fault in the kernel."""


def warm_up(settings: Settings, stop: Stop) -> None:
    """Checks the models and compiles everything."""

    def build(before_compiling: Callable[[], None]) -> None:
        with first_start(), on_compiling(before_compiling):
            Monitor(_ANY_FS, limits=settings.limits, models=settings.model)

    try:
        build(_refuse)
    except _NotCompiled:
        if can_keep_kernels():
            _compile_parts(stop, 1 if machine_memory_mb() < _ROOM_FOR_TWO_MB else min(cores(), 2))
        # What is left is compiled here. A signal's exception can crash LLVM, so a stop is heeded only in between.
        build(stop.check)
    stop.check()


def _refuse() -> None:
    raise _NotCompiled


def _compile_parts(stop: Stop, at_once: int) -> None:
    busy: list[subprocess.Popen[bytes]] = []
    waiting, nowhere = list(PARTS), subprocess.DEVNULL
    with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
        while (busy := [process for process in busy if process.poll() is None]) or waiting:
            if waiting and len(busy) < at_once:
                command = [sys.executable, "-P", "-m", __name__, waiting.pop(0)]
                busy += [stack.enter_context(subprocess.Popen(command, stdin=nowhere, stdout=nowhere, stderr=nowhere))]
                stack.callback(busy[-1].kill)
            else:
                stop.interruptibly(time.sleep, _POLL_S)


if __name__ == "__main__":
    if sys.argv[1:]:
        with first_start():
            PARTS[sys.argv[1]]()
    else:
        print(*PARTS)
