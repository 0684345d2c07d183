"""Training examples for the shock networks: recordings run through the monitor's own filters, then cut and labelled."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats, Floats32, Ints
from edge.dsp import RATE_HZ
from edge.dsp.front_end import FrontEnd
from edge.shock.evidence import FEWEST_SAMPLES
from edge.shock.marks import WindowMarks
from edge.shock.pwv import WINDOW_SAMPLES
from edge.shock.span import HISTORY_SAMPLES, SPAN_SAMPLES
from edge.signal_path import SignalPath
from trainer.cache import SIGNAL_PATH_CODE, cache_path, fingerprint, load_or_make
from trainer.datasets.leads import recorded_noise
from trainer.datasets.splits import records_in
from trainer.progress import progress
from trainer.recipe import Recipe, section
from trainer.tasks.shock.data.clips import CLIP_S, FS, ShockClipMaker
from trainer.tasks.shock.data.interference import Recording, record
from trainer.tasks.shock.data.labels import RECENT, compressions_in_views, rhythm_in_views, situations_in_views
from trainer.tasks.shock.data.leads import OTHER_SETS, Lead, all_leads, annotated_records

CODE = (*SIGNAL_PATH_CODE, "edge/shock", "firmware_sim", "trainer/datasets", "trainer/tasks/shock/data")
SETTLED = RATE_HZ  # the filters have forgotten how the clip began
SPAN_STRIDE = 50
SHORT_RUN_SHARE = 0.35  # of a span, which is still organised

# The trace of a recording, and the end and the label of each view of it.
Cut = Callable[[Recording, np.random.Generator], tuple[Floats32, Ints, Ints]]


@dataclass(frozen=True)
class Examples:
    traces_mv: NDArray[np.float16]  # each after HISTORY_SAMPLES of zeros, as a monitor's begins
    names: NDArray[np.str_]  # the two records behind each trace
    rows: Ints  # the number of a trace, the end of a view in it, and its label
    key: str


def load_examples(data_dir: Path, recipe: Recipe, cut: Cut) -> Examples:
    """From the cache, or made and put there."""
    settings, seed = section(recipe, "data"), recipe["seed"]
    cached = cache_path("examples", data_fingerprint(data_dir), settings, seed, cut.__name__, code=CODE)
    return Examples(**load_or_make(cached, lambda: _make_examples(data_dir, cut, seed, **settings)), key=cached.stem)


def data_fingerprint(data_dir: Path) -> object:
    others = records_in(data_dir, "nstdb", *OTHER_SETS)
    tables = [(table.name, table.stat().st_mtime_ns) for table in sorted(data_dir.glob("*/*.csv"))]
    return fingerprint(annotated_records(data_dir)), [path.name for path in others], tables


def recordings(leads: list[Lead], data_dir: Path, shares: Mapping[str, float], *seed: int) -> Iterator[Recording]:
    """Without end."""
    noises = [channel for channels in recorded_noise(data_dir).values() for channel in channels]
    maker, rng = ShockClipMaker(leads, noises, **shares), np.random.default_rng(seed)
    while True:
        yield record(maker.draw(rng), noises, maker.compressions, rng)


def _make_examples(data_dir: Path, cut: Cut, seed: int, clips: int, **shares: float) -> dict[str, Any]:
    traces_mv = np.zeros((clips, HISTORY_SAMPLES + CLIP_S * RATE_HZ), dtype=np.float16)
    made, rng = recordings(all_leads(data_dir), data_dir, shares, seed), np.random.default_rng(seed)
    names, rows = [], []
    for number, recording in zip(progress(range(clips), "Making clips"), made, strict=False):
        trace_mv, ends, labels = cut(recording, rng)
        traces_mv[number, HISTORY_SAMPLES:][: trace_mv.size] = trace_mv
        names.append(recording.names)
        rows.append(np.column_stack([np.full_like(ends, number), ends, labels])[labels > 0])
    return {"traces_mv": traces_mv, "names": np.array(names), "rows": np.concatenate(rows)}


def cut_windows(recording: Recording, _: np.random.Generator) -> tuple[Floats32, Ints, Ints]:
    trace_mv, starts = run_path(recording.mv, recording.fs)
    ends = np.array([start + WINDOW_SAMPLES for start in starts], dtype=np.int64)
    return (
        trace_mv,
        ends,
        rhythm_in_views(labels_before(recording, ends, WINDOW_SAMPLES), _noise_ratios(recording, ends)),
    )


def cut_spans(recording: Recording, rng: np.random.Generator) -> tuple[Floats32, Ints, Ints]:
    """These need no beats, and a clip has no invalid samples, so the filters are all of the path that acts."""
    trace_mv = FrontEnd(recording.fs).push(recording.mv).astype(np.float32)
    ends = np.arange(FEWEST_SAMPLES + rng.integers(SPAN_STRIDE), trace_mv.size, SPAN_STRIDE)
    return trace_mv, ends, span_labels(recording, ends)


def span_labels(recording: Recording, ends: Ints) -> Ints:
    labels = labels_before(recording, ends, SPAN_SAMPLES)
    rhythm = rhythm_in_views(labels, _noise_ratios(recording, ends), SHORT_RUN_SHARE)
    return rhythm | compressions_in_views(labels) | situations_in_views(labels, SHORT_RUN_SHARE)


def labels_before(recording: Recording, ends: Ints, samples: int) -> NDArray[np.uint8]:
    places: Ints = np.maximum(ends[:, None] + np.arange(-samples, 0), 0)
    return recording.labels[:: FS // RATE_HZ][places]


def _noise_ratios(recording: Recording, ends: Ints) -> Floats:
    energies = (np.cumsum(mv[:: FS // RATE_HZ] ** 2) for mv in (recording.added_mv, recording.heart_mv))
    added, heart = (energy[ends - 1] - energy[np.maximum(ends - RECENT, 0)] for energy in energies)
    ratios: Floats = np.sqrt(added / (heart + 1e-7))
    return ratios


def run_path(mv: Floats, fs: float) -> tuple[Floats32, list[int]]:
    """The filtered trace of a whole signal, and the start of each window, exactly as the monitor finds them."""
    marks, parts, starts = WindowMarks(), [np.zeros(0, np.float32)], []
    drawn_scale = 1.0
    for block in SignalPath(fs).blocks(mv):
        starts += [start for _, start in marks.starts(block)]
        if (scale := block.gain.scale) != drawn_scale:
            parts, drawn_scale = [part * (scale / drawn_scale) for part in parts], scale
        parts.append(block.new_mv.copy())
    return np.concatenate(parts), starts
