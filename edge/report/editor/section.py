"""What the editor's template and script are given."""

import base64
import hashlib
import json
import re
from importlib import resources
from typing import NamedTuple

import numpy as np
from markupsafe import Markup

from edge.report.editor import outline
from edge.report.editor.shapes import OTHER, shapes_of
from edge.report.replayed import Replay

MOST_LEAD_HOURS = 72
_ENDING = re.compile(r"\.[A-Za-z][A-Za-z0-9]{1,3}$")  # so that `vigil table --labels labels.csv` finds the file


class Editor(NamedTuple):
    data: str  # JSON
    traces: list[tuple[str, str]]  # each lead's name and packed outline
    file: str
    script: Markup
    script_hash: str  # the page's policy lets this one script run


def editor_of(replay: Replay) -> Editor | None:
    """A long recording gives it fewer leads, and one over `MOST_LEAD_HOURS` has none."""
    run = replay.run
    if not (leads := run.leads[: int(3600 * MOST_LEAD_HOURS / max(run.last_t, 1))]):
        return None
    levels, file = outline.outline_of(replay, len(leads)), f"{_ENDING.sub('', replay.name)}.labels.csv"
    data = {
        "fs": replay.fs,
        "rateHz": outline.RATE_HZ,
        "stepMv": outline.STEP_MV,
        "absent": outline.ABSENT,
        "otherShape": OTHER,
        "intervalsMs": np.diff(np.rint(1000 * run.beats.at_s), prepend=0).astype(int).tolist(),
        "labels": run.beats.labels,
        "shapes": shapes_of(levels, run.beats.at_s).tolist(),
    }
    script = resources.files("edge.report.editor").joinpath("editor.js").read_text("utf-8")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    traces = [(name, outline.packed(row)) for name, row in zip(leads, levels, strict=True)]
    return Editor(json.dumps(data, separators=(",", ":")), traces, file, Markup(script), digest)
