"""Step times: of the default monitor, with more leads, with each other shipped model, and with the slowest at once."""

import numpy as np

from edge import Monitor
from edge.arrays import Floats
from edge.models.loader import load_model, shipped_models
from edge.monitor.arguments import MAX_LEADS
from edge.monitor.model_choice import DEFAULT_MODELS
from trainer.bench.result import Result, Target, figure
from trainer.bench.timing import in_turns, replay, step_times_s
from trainer.bench.workload import Workload
from trainer.scoring.table import Table

BUDGET_MS = 10.0
PI_FACTOR = 10
_OTHERS_S = 600
_HEADER = ["Models", "p50", "p99", "p99.9", "Worst", "p99.9, processor time", "Times real time"]


def measure(workload: Workload) -> Result:
    def times_ms(*models: str) -> Floats:
        steps = workload.steps(_OTHERS_S) if models else workload.steps()
        return 1000 * step_times_s(Monitor(workload.fs, models=models), steps)

    default = times_ms()
    others = {name: times_ms(name) for name in shipped_models() if name not in DEFAULT_MODELS.values()}
    ranked = sorted(others, key=lambda name: _slow_ms(others[name][:, 1]))
    slowest = sorted({load_model(name).card.task: name for name in ranked}.values())
    choices = {f"default ({', '.join(DEFAULT_MODELS.values())})": default}
    for leads in range(2, MAX_LEADS + 1):
        steps = workload.in_leads(leads).steps(_OTHERS_S)
        choices[f"default, {leads} leads"] = 1000 * step_times_s(Monitor(workload.fs, leads=leads), steps)
    choices |= {f"with {name}": times for name, times in others.items()}
    if len(slowest) > 1:
        choices[f"the slowest of each task ({', '.join(slowest)})"] = times_ms(*slowest)
    worst_ms = max(_slow_ms(times[:, 0]) for times in choices.values())
    if len(others) > 1:
        choices["all, as a monitor each, their steps summed"] = np.sum(list(others.values()), axis=0)

    steps, default_ms = workload.steps(), _slow_ms(default[:, 0])
    replay_s = in_turns({"": lambda: replay(Monitor(workload.fs), steps)}, rounds=3)[""]
    rows = [_row(name, times, steps[0].size / workload.fs) for name, times in choices.items()]
    over = [name for name, times in choices.items() if _slow_ms(times[:, 0]) > BUDGET_MS]
    verdict = "holds" if default_ms <= BUDGET_MS else "does not hold"
    note = f"The {BUDGET_MS:g} ms budget {verdict} for the default monitor on this machine."
    note += f" Over it: {'; '.join(over)}." if over else " It holds for every other line too." * bool(others)
    return Result(
        [Table("Step times, ms", _HEADER, rows, note)],
        [
            Target("Default monitor, replaying", workload.duration_s / replay_s, 1500, "times real time", True),
            Target("Default monitor, step p99.9", default_ms, BUDGET_MS / PI_FACTOR, "ms"),
            Target("Slowest choice of models, step p99.9", worst_ms, BUDGET_MS, "ms"),
        ],
    )


def _slow_ms(times_ms: Floats) -> float:
    return float(np.percentile(times_ms, 99.9))


def _row(name: str, times_ms: Floats, step_s: float) -> list[str]:
    clock_ms, cpu_ms = times_ms.T
    speed = 1000 * step_s / float(cpu_ms.mean())
    return [name, *map(figure, [*np.percentile(clock_ms, [50, 99, 99.9, 100]).tolist(), _slow_ms(cpu_ms), speed])]
