"""Fragments of 10 s in the 17 classes of Lin 2024, which gives their counts but not where they were cut."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Self

import numpy as np
import wfdb
from numpy.typing import NDArray

from edge.arrays import Bools, Floats32, Ints
from edge.dsp.baseline import Leveller
from edge.papers.lin import FRAGMENT_SAMPLES, RATE_HZ, squashed
from trainer.datasets.records import Marks, Record, read_leads, read_marks, record_id
from trainer.progress import progress

FRAGMENT_S = FRAGMENT_SAMPLES // RATE_HZ
NO_CLASS = -1

# Table 1: fragments to train, validate and test on.
PAPER_COUNTS = {
    "sinus": (200, 47, 36),
    "atrial_premature": (44, 10, 12),
    "atrial_flutter": (13, 3, 4),
    "atrial_fibrillation": (96, 21, 18),
    "supraventricular_tachycardia": (9, 2, 2),
    "pre_excitation": (15, 4, 2),
    "ventricular_premature": (98, 19, 16),
    "bigeminy": (38, 8, 9),
    "trigeminy": (10, 2, 1),
    "ventricular_tachycardia": (7, 1, 2),
    "idioventricular": (7, 2, 1),
    "ventricular_flutter": (6, 1, 3),
    "fusion": (7, 3, 1),
    "left_bundle_block": (73, 11, 19),
    "right_bundle_block": (45, 8, 9),
    "second_degree_block": (6, 3, 1),
    "paced": (26, 5, 14),  # it prints 4, but both its totals need 5
}
CLASSES = tuple(PAPER_COUNTS)

# A fragment is of the first of these rhythms that lasts this many of its seconds.
_RHYTHMS = {
    "(VFL": ("ventricular_flutter", 5.0),
    "(VT": ("ventricular_tachycardia", 2.0),
    "(SVTA": ("supraventricular_tachycardia", 4.0),
    "(IVR": ("idioventricular", 8.0),
    "(B": ("bigeminy", 9.5),
    "(T": ("trigeminy", 9.5),
    "(AFL": ("atrial_flutter", 9.5),
    "(AFIB": ("atrial_fibrillation", 9.5),
    "(PREX": ("pre_excitation", 9.5),
    "(BII": ("second_degree_block", 9.5),
    "(P": ("paced", 9.5),
}
# In sinus rhythm throughout, it goes by the kinds of beat that it holds.
_BEAT_KINDS = {
    "N": "sinus",
    "L": "left_bundle_block",
    "R": "right_bundle_block",
    "AN": "atrial_premature",
    "NV": "ventricular_premature",
    "FN": "fusion",
    "FNV": "fusion",
}
_SINUS_S = 9.9
_PADDING_S = 0.6


@dataclass(frozen=True)
class Fragments:
    """Rows are in time order within each record. They may overlap, so each is kept as a place in its record's trace."""

    traces: dict[str, Floats32]
    records: NDArray[np.str_]
    starts_s: Ints
    labels: Ints  # index CLASSES

    def __len__(self) -> int:
        return self.labels.size

    def take(self, rows: Ints | Bools) -> Self:
        return type(self)(self.traces, self.records[rows], self.starts_s[rows], self.labels[rows])

    def join(self, other: Self) -> Self:
        records, starts_s = np.concatenate([self.records, other.records]), np.append(self.starts_s, other.starts_s)
        return type(self)(self.traces | other.traces, records, starts_s, np.append(self.labels, other.labels))

    def signals(self) -> Floats32:
        places = zip(self.records.tolist(), (self.starts_s * RATE_HZ).tolist(), strict=True)
        return np.array([self.traces[name][start : start + FRAGMENT_SAMPLES] for name, start in places], np.float32)

    def record_of_each(self) -> NDArray[np.str_]:
        """Whichever lead it is from."""
        return np.array([name.partition("#")[0] for name in self.records.tolist()], np.str_)

    def record_ids(self) -> tuple[str, ...]:
        return tuple(sorted(set(self.record_of_each().tolist())))

    def apart(self) -> Self:
        """As many as can be had with no two overlapping. The rarer classes choose first."""
        taken = {name: np.zeros(trace.size // RATE_HZ + 1, np.bool_) for name, trace in self.traces.items()}
        kept = np.zeros(len(self), np.bool_)
        for row in np.argsort(np.bincount(self.labels)[self.labels], kind="stable").tolist():
            seconds = taken[self.records[row]][self.starts_s[row] : self.starts_s[row] + FRAGMENT_S]
            if not seconds.any():
                seconds[:] = kept[row] = True
        return self.take(kept)


def every_fragment(paths: Sequence[Path], minutes: float) -> Fragments:
    """One from each whole second that starts a fragment of some class."""
    traces, labels = {}, []
    for path in progress(paths, "Cutting fragments"):
        traces[record_id(path)] = trace = _trace(_main_lead(path), minutes)
        labels.append(label_seconds(read_marks(path), _starts(trace)))
    return _labelled(traces, labels)


def of_one_rhythm(rhythms: Mapping[Path, str], minutes: float, only: int | None = None) -> Fragments:
    """Of every lead, or `only` one, of records that are each of one class. A lead after the first is named RECORD#N."""
    traces, labels = {}, []
    for path in progress(rhythms, "Cutting fragments"):
        for number, lead in enumerate(read_leads(path)):
            if only not in (None, number):
                continue
            # The baseline's medians run late, and a record of just 10 s must still fill a fragment.
            padded = replace(lead, mv=np.pad(lead.mv, (0, round(_PADDING_S * lead.fs)), "edge"))
            traces[record_id(path) + f"#{number}" * (number > 0)] = trace = _trace(padded, minutes)
            labels.append(np.full(_starts(trace), CLASSES.index(rhythms[path])))
    return _labelled(traces, labels)


def paper_split(fragments: Fragments, rng: np.random.Generator) -> list[Fragments]:
    """Training, validation and test fragments in the paper's numbers, or in its shares where there are too few."""
    apart = fragments.apart()
    parts = []
    for label, counts in enumerate(PAPER_COUNTS.values()):
        rows = rng.permutation(np.flatnonzero(apart.labels == label))[: sum(counts)]
        parts.append(np.split(rows, -(-np.cumsum(counts[:-1]) * rows.size // sum(counts))))
    return [apart.take(np.sort(np.concatenate(rows))) for rows in zip(*parts, strict=True)]


def label_seconds(marks: Marks, count: int) -> Ints:
    """The class of the fragment that starts at each of the first `count` seconds."""
    starts_s = np.arange(count)
    changes = [(0.0, "(N")] + [
        (at_s, note) for at_s, symbol, note in zip(marks.at_s, marks.symbols, marks.notes, strict=True) if symbol == "+"
    ]
    held_s = {note: np.zeros(count) for note in (*_RHYTHMS, "(N")}
    for (from_s, note), (to_s, _) in zip(changes, [*changes[1:], (np.inf, "")], strict=True):
        if note in held_s:
            held_s[note] += np.maximum(np.minimum(to_s, starts_s + FRAGMENT_S) - np.maximum(from_s, starts_s), 0)

    labels = np.full(count, NO_CLASS)
    beats_s, symbols = marks.beats()
    for start_s in np.flatnonzero(held_s["(N"] >= _SINUS_S).tolist():
        first, last = np.searchsorted(beats_s, [start_s, start_s + FRAGMENT_S])
        # An odd beat at the very edge is half cut off, and its timing cannot be seen.
        inner_first, inner_last = np.searchsorted(beats_s, [start_s + 1, start_s + FRAGMENT_S - 1])
        kinds = set(symbols[first:last])
        if (name := _BEAT_KINDS.get("".join(sorted(kinds)))) and kinds == set(symbols[inner_first:inner_last]):
            labels[start_s] = CLASSES.index(name)
    for note, (name, least_s) in reversed(_RHYTHMS.items()):
        labels[held_s[note] >= least_s] = CLASSES.index(name)
    return labels


def _starts(trace: Floats32) -> int:
    return max(trace.size // RATE_HZ - FRAGMENT_S + 1, 0)


def _labelled(traces: dict[str, Floats32], labels: Sequence[Ints]) -> Fragments:
    records = np.repeat(list(traces), [part.size for part in labels])
    starts_s = np.concatenate([np.arange(part.size) for part in labels])
    found = Fragments(traces, records, starts_s, np.concatenate(labels))
    return found.take(found.labels != NO_CLASS)


def _main_lead(path: Path) -> Record:
    """MLII where there is one, and otherwise the first."""
    leads, names = read_leads(path), wfdb.rdheader(str(path)).sig_name
    return leads[names.index("MLII") if "MLII" in names and len(names) == len(leads) else 0]


def _trace(lead: Record, minutes: float) -> Floats32:
    mv = lead.mv[: round(60 * minutes * lead.fs)]
    valid = np.flatnonzero(np.isfinite(mv))
    mended_mv = np.interp(np.arange(mv.size), valid, mv[valid]) if valid.size else np.zeros(0)
    return squashed(Leveller(lead.fs, RATE_HZ).push(mended_mv))
