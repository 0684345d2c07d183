"""A day of three leads through `vigil report` and `edge.analyze`: memory stays small, and time grows with length."""

import subprocess
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np

from edge.monitor.arguments import MAX_LEADS
from trainer.bench.result import Result, Target
from trainer.bench.workload import Workload

HOURS = (0.1, 3, 24)  # the first is to tell start-up from the rest
MOST_MB = 400
MOST_SLOWDOWN = 1.25

_JOBS = {
    "vigil report": """
from edge.cli.main import main
assert main(["report", record, "-o", f"{record}.html", "--csv", f"{record}.csv", "--beats", f"{record}-b.csv"]) == 0
""",
    "edge.analyze": """
import edge
analysis = edge.analyze(record)
tables = analysis.beats, analysis.alarms, analysis.advice, analysis.vitals, analysis.hours, analysis.summary
analysis.plot().savefig(f"{record}.png")
analysis.write_report(f"{record}.html"), analysis.write_annotations(f"{record}.vigil")
""",
}
_PROGRAM = """
import os, sys, time
record = sys.argv[1]
{job}
from trainer.bench.child import memory_mb
print(time.process_time(), memory_mb(os.getpid(), "VmHWM"))
"""


def measure(workload: Workload) -> Result:
    if sys.platform != "linux":
        return Result(remarks=["The part `holter` needs Linux."])
    result = Result()
    with tempfile.TemporaryDirectory(prefix="vigil-") as folder:
        for name, job in _JOBS.items():
            runs = [_run(job, workload, hours, Path(folder)) for hours in HOURS]
            (start_s, _), (short_s, _), (day_s, day_mb) = runs
            slowdown = (day_s - start_s) / (HOURS[2] - HOURS[0]) / ((short_s - start_s) / (HOURS[1] - HOURS[0]))
            result.targets += [
                Target(f"Peak memory of {name}, {HOURS[2]} h", day_mb, MOST_MB, "MB"),
                Target(f"Its time for each hour, against that in {HOURS[1]} h", slowdown, MOST_SLOWDOWN, "times"),
            ]
            result.remarks.append(f"`{name}` takes {day_s:.0f} s of processor time for {HOURS[2]} h.")
    return result


def _run(job: str, workload: Workload, hours: float, folder: Path) -> tuple[float, float]:
    """Processor seconds and peak megabytes, on the workload repeated to this length."""
    mv = np.resize(workload.in_leads(MAX_LEADS).mv, (round(3600 * hours * workload.fs), MAX_LEADS))
    record = replace(workload, mv=mv).save(folder)
    command = [sys.executable, "-P", "-c", _PROGRAM.format(job=job), str(record)]
    cpu_s, peak_mb = subprocess.check_output(command, text=True).split()[-2:]
    return float(cpu_s), float(peak_mb)
