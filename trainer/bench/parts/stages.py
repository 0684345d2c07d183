"""Where the default monitor's time goes. A timer interrupts it often, and notes which code was running."""

import signal
from collections import Counter
from types import FrameType

from edge import Monitor
from trainer.bench.result import Result
from trainer.bench.timing import replay, settled
from trainer.bench.workload import Workload
from trainer.scoring.table import Table

_PERIOD_S = 0.0005
_FEWEST_LOOKS = 2000
_REST = "Framing, events and alarms"

# A moment belongs to the innermost of these modules on the stack.
STAGES = {
    "edge.quality.input_check": "Checking the input",
    "edge.dsp.front_end": "Filters and resampling",
    "edge.qrs.detector": "R peaks",
    "edge.rhythm.watch": "Rates and rhythm",
    "edge.rhythm.af": "AF",
    "edge.rhythm.state": "Shock advice",
    "edge.shock.evidence": "Shock advice",
    "edge.beats.wave_watch": "Intervals",
    "edge.shock.pwv": "PWV image",
    "edge.monitor.labeller": "Beat model's input",
    "edge.models.findings": "Networks and fuzzy heads",
    "edge.models.loader": "Networks and fuzzy heads",
}


def measure(workload: Workload) -> Result:
    looks: Counter[str] = Counter()
    steps = workload.steps()

    def look(_: int, frame: FrameType | None) -> None:
        looks[stage_of(frame)] += 1

    before = signal.signal(signal.SIGALRM, look)
    try:
        while looks.total() < _FEWEST_LOOKS:
            monitor = Monitor(workload.fs)
            with settled():
                signal.setitimer(signal.ITIMER_REAL, _PERIOD_S, _PERIOD_S)
                replay(monitor, steps)
                signal.setitimer(signal.ITIMER_REAL, 0)
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
        signal.signal(signal.SIGALRM, before)
    rows = [[stage, f"{100 * count / looks.total():.0f}"] for stage, count in looks.most_common()]
    return Result([Table("Stages of the default monitor", ["Stage", "Share of the time, %"], rows)])


def stage_of(frame: FrameType | None) -> str:
    while frame:
        if stage := STAGES.get(frame.f_globals.get("__name__", "")):
            return stage
        frame = frame.f_back
    return _REST
