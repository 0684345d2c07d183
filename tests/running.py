"""The real `vigil` command in a process of its own, and synthetic records to give it."""

import json
import subprocess
import sys

import numpy as np

from firmware_sim.scenario import Episode, Scenario

VIGIL = [sys.executable, "-c", "import sys; from edge.cli.main import main; sys.exit(main())"]
ARREST = [Episode("sinus", 40, 72), Episode("vf", 20), Episode("sinus", 30, 80)]


def write_record(path, mv, fs=250):
    counts = np.where(np.isfinite(mv), np.rint(np.asarray(mv) * 1000), -32768).astype("<i2")
    counts.tofile(path.with_suffix(".dat"))
    path.with_suffix(".hea").write_text(f"{path.name} 1 {fs} {len(mv)}\n{path.name}.dat 16 1000/mV 16 0 0 0 0 ECG\n")
    return path


def write_patient(path, episodes=ARREST):
    return write_record(path, Scenario(episodes).render(250).mv)


def vigil(*arguments, **options):
    return subprocess.run([*VIGIL, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options)


def events_of(output, kind=None):
    return [event for event in map(json.loads, output.splitlines()) if kind in (None, event["type"])]


class Running(subprocess.Popen):
    """Killed on leaving, if it has not ended."""

    def __init__(self, *arguments, **options):
        super().__init__([*VIGIL, *map(str, arguments)], **options)

    def __exit__(self, *error):
        self.kill()
        super().__exit__(*error)
