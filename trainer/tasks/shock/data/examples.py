"""Training examples for the shock networks: recordings run through the monitor's own filters, then cut and labelled."""

from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Floats32, Ints
from edge.dsp import RATE_HZ
from edge.dsp.front_end import FrontEnd
from edge.shock.evidence import FEWEST_SAMPLES
from edge.shock.marks import MIN_SPACING, WindowMarks
from edge.shock.pwv import WINDOW_SAMPLES
from edge.shock.span import SPAN_SAMPLES
from edge.signal_path import SignalPath
from trainer.cache import Arrays
from trainer.datasets.leads import recorded_noise
from trainer.progress import progress
from trainer.tasks.shock.data.clips import ShockClipMaker
from trainer.tasks.shock.data.interference import Recording, record
from trainer.tasks.shock.data.labels import RECENT, Labels, rhythm_in_views, situations_in_views
from trainer.tasks.shock.data.leads import labelled_leads
from trainer.tasks.shock.data.pool import CLIP_S, FS

SETTLED = RATE_HZ  # the filters have forgotten how the clip began
TRACE_SAMPLES = CLIP_S * RATE_HZ
SPAN_STRIDE = 50
SHORT_RUN_SHARE = 0.35  # of a span, which is still organised
VIEWS = max((TRACE_SAMPLES - FEWEST_SAMPLES) // SPAN_STRIDE + 1, TRACE_SAMPLES // MIN_SPACING)  # of a clip, at most

# The trace of a recording, and for each view of it: where it `ends`, and its labels.
Cut = Callable[[Recording, np.random.Generator], tuple[Floats32, dict[str, Ints]]]


def make_examples(
    data_dir: Path, records: list[Path], clips: int, cut: Cut, rng: np.random.Generator
) -> Iterator[Arrays]:
    """A row for each clip. A label of 0 stands for no view."""
    noises = [channel for channels in recorded_noise(data_dir).values() for channel in channels]
    maker = ShockClipMaker(labelled_leads(data_dir, set(records)), noises)
    for _ in progress(range(clips), "Making clips"):
        trace_mv, views = cut(record(maker.draw(rng), noises, maker.compressions, rng), rng)
        row = {name: _padded(values, VIEWS, np.int16) for name, values in views.items()}
        yield row | {"traces_mv": _padded(trace_mv, TRACE_SAMPLES, np.float16)}


def _padded(values: Ints | Floats32, size: int, kind: type) -> Ints | Floats32:
    row: Ints | Floats32 = np.zeros((1, size), kind)
    row[0, : values.size] = values
    return row


def cut_windows(recording: Recording, _: np.random.Generator) -> tuple[Floats32, dict[str, Ints]]:
    trace_mv, starts = run_path(recording.mv, recording.fs)
    ends = np.array(starts, dtype=np.int64) + WINDOW_SAMPLES
    rhythms = rhythm_in_views(_labels_before(recording, ends, WINDOW_SAMPLES), _noise_ratios(recording, ends))
    return trace_mv, {"ends": ends, "rhythms": rhythms}


def cut_spans(recording: Recording, rng: np.random.Generator) -> tuple[Floats32, dict[str, Ints]]:
    """These need no beats, and a recording's gaps are bridged, so the filters are all of the path that is left."""
    trace_mv = FrontEnd(recording.fs).push(recording.mv).astype(np.float32)
    ends = np.arange(FEWEST_SAMPLES + rng.integers(SPAN_STRIDE), trace_mv.size, SPAN_STRIDE)
    labels = _labels_before(recording, ends, SPAN_SAMPLES)
    rhythms = rhythm_in_views(labels, _noise_ratios(recording, ends), SHORT_RUN_SHARE)
    return trace_mv, {"ends": ends, "rhythms": rhythms, "situations": situations_in_views(labels, SHORT_RUN_SHARE)}


def _labels_before(recording: Recording, ends: Ints, samples: int) -> Labels:
    places: Ints = np.maximum(ends[:, None] + np.arange(-samples, 0), 0)
    return recording.labels[:: FS // RATE_HZ][places]


def _noise_ratios(recording: Recording, ends: Ints) -> Floats:
    energies = (np.cumsum(mv[:: FS // RATE_HZ] ** 2) for mv in (recording.hiding_mv, recording.heart_mv))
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
