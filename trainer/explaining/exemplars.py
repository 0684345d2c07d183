"""Plays a model's training records along the monitor's path, and keeps the example that fires each rule most."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from edge.arrays import Floats, Floats32
from edge.beats.feeds import Example
from edge.dsp import FRAMES_PER_S, RATE_HZ
from edge.dsp.trace import Trace
from edge.errors import InputError
from edge.models.card import Card
from edge.models.loader import Model
from edge.monitor.model_choice import choose_models, start_feed
from edge.shock.evidence import EvidenceGatherer
from edge.shock.marks import WindowMarks
from edge.shock.pwv import WINDOW_SAMPLES, Pwv
from edge.shock.rules import FULL_SCALE
from edge.shock.span import SPAN_SAMPLES, scale_span
from edge.signal_path import SignalPath
from trainer.datasets.records import Record, read_marks, read_record, record_id
from trainer.datasets.rhythms import Episode, rhythm_episodes
from trainer.progress import progress

# The part of the trace to show, around the moment that a finding is about.
_SPAN_S = (0, SPAN_SAMPLES / RATE_HZ)
_SHOWN_S = {"window": (0, WINDOW_SAMPLES / RATE_HZ), "span": _SPAN_S, "advice": _SPAN_S, "beat": (-1, 1)}
_RHYTHM_SHOWN_S = (0, 10)
_SETTLED_S = 1


@dataclass(frozen=True)
class Exemplar:
    record: str
    at_s: float
    rhythm: str  # as annotated
    start_s: float  # of the trace
    trace_mv: Floats32
    first_input: Floats32


@dataclass
class RuleStory:
    exemplar: Exemplar | None = None
    wins: Counter[str] = field(default_factory=Counter)  # where no rule fired more, by annotated rhythm


def training_records(card: Card, data_dir: Path) -> list[Path]:
    headers = sorted([*data_dir.resolve().glob("*.hea"), *data_dir.resolve().glob("*/*.hea")])
    wanted = set(card.train_records)
    paths = [path for path in (header.with_suffix("") for header in headers) if record_id(path) in wanted]
    if not paths:
        example = f", such as {card.train_records[0]!r}" if card.train_records else ""
        raise InputError(f"{data_dir} has none of the model's training records{example}: check --data")
    return paths


def tell_stories(model: Model, paths: list[Path]) -> list[RuleStory]:
    stories = [RuleStory() for _ in model.card.rules]
    strongest = np.full(len(stories), -np.inf)
    before_s, after_s = _SHOWN_S.get(model.card.task, _RHYTHM_SHOWN_S)
    for record in map(read_record, progress(paths, "Playing the training records")):
        path, episodes = SignalPath(record.fs), _episodes(record)
        starts_s = np.array([episode.start_s for episode in episodes])
        for trace, (at_s, inputs) in _examples(model.card, path, record.mv):
            if at_s + before_s < _SETTLED_S:
                continue
            scores, winner = model.run(*inputs)
            middle_s = at_s + (before_s + after_s) / 2
            rhythm = episodes[starts_s.searchsorted(middle_s, "right") - 1].rhythm
            stories[winner or 0].wins[rhythm] += 1
            # Many examples reach the top int8 code. Of those, take one that the rule wins, and most surely.
            strengths = np.array(model.firing_codes(), np.float64)
            strengths[winner] += scores.max() / 2
            for rule in np.flatnonzero(strengths > strongest):
                first = max(round((at_s + before_s) * RATE_HZ), trace.count - trace.mv.size)
                last = min(round((at_s + after_s) * RATE_HZ), trace.count)
                shown = trace.span(first, last - first).copy(), np.array(inputs[0])
                stories[rule].exemplar = Exemplar(record_id(record.path), at_s, rhythm, first / RATE_HZ, *shown)
                strongest[rule] = strengths[rule]
    return stories


def _episodes(record: Record) -> list[Episode]:
    if not Path(f"{record.path}.atr").is_file():
        return [Episode("unstated", 0, record.duration_s)]
    return rhythm_episodes(read_marks(record.path), record_id(record.path), record.duration_s)


def _windows(path: SignalPath, mv: Floats) -> Iterator[tuple[Trace, Example]]:
    marks, pwv = WindowMarks(), Pwv()
    for block in path.blocks(mv):
        for _, start in marks.starts(block):
            yield block.trace, (start / RATE_HZ, [pwv.image(block.trace.span(start, WINDOW_SAMPLES))])


def _spans(path: SignalPath, mv: Floats) -> Iterator[tuple[Trace, Example]]:
    for frame in path.feed(mv):
        if frame.number % FRAMES_PER_S == 0 and frame.drawn >= SPAN_SAMPLES:
            scaled = np.empty(SPAN_SAMPLES, np.float32)
            scale_span(frame.trace.last(SPAN_SAMPLES), scaled)
            yield frame.trace, ((frame.drawn - SPAN_SAMPLES) / RATE_HZ, [scaled])


def _evidence(path: SignalPath, mv: Floats) -> Iterator[tuple[Trace, Example]]:
    """By the shipped networks."""
    gatherer = EvidenceGatherer(choose_models(()))
    for block in path.blocks(mv):
        for row, evidence in gatherer.run(block)[1].items():
            trace = block.frame(row).trace
            yield trace, ((trace.count - SPAN_SAMPLES) / RATE_HZ, [np.array(evidence, np.float32) / FULL_SCALE])


def _examples(card: Card, path: SignalPath, mv: Floats) -> Iterator[tuple[Trace, Example]]:
    """Each with a trace that holds it."""
    if play := {"window": _windows, "span": _spans, "advice": _evidence}.get(card.task):
        return play(path, mv)
    feed = start_feed(card)
    return ((frame.trace, example) for frame in path.feed(mv) for example in feed.step(frame, frame.peaks_s))
