"""A record's annotations, and what WFDB's symbols mean."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace

import numpy as np

from edge.arrays import Floats, Ints
from edge.spans import Spans

# The symbols of each class. The beat models learn from the first map; WFDB's bxb counts escape beats as S.
AAMI_SYMBOLS = {"N": "NLRejB", "S": "AaJSn", "V": "VEr", "F": "F", "Q": "/fQ?"}
BXB_SYMBOLS = AAMI_SYMBOLS | {"N": "NLRB", "S": "AaJSnej"}
BEAT_SYMBOLS = frozenset("".join(AAMI_SYMBOLS.values()))
RHYTHM, COMMENT, SIGNAL_QUALITY, VF_ON, VF_OFF = "+", '"', "~", "[", "]"
UNLABELLED = "?"
_VF_NOTES = ("(VF", "(VFIB", "(VFL")

Mark = tuple[float, str, int, str]  # the time, symbol, subtype and note


@dataclass(frozen=True)
class Marks:
    """In time order."""

    at_s: Floats
    symbols: list[str]
    subtypes: Ints
    notes: list[str]

    @classmethod
    def of(cls, marks: Iterable[Mark]) -> "Marks":
        """Marks of one moment keep their order."""
        rows = sorted(marks, key=lambda mark: mark[0])
        at_s, symbols, subtypes, notes = map(list, zip(*rows, strict=True)) if rows else ([], [], [], [])
        return cls(np.array(at_s, np.float64), symbols, np.array(subtypes, np.int64), notes)

    @classmethod
    def of_beats(cls, at_s: Iterable[float], symbols: Iterable[str]) -> "Marks":
        return cls.of((t, symbol, 0, "") for t, symbol in zip(at_s, symbols, strict=False))

    def on_samples(self, fs: float) -> "Marks":
        """As a file would hold them."""
        return replace(self, at_s=np.rint(self.at_s * fs) / fs)

    def beats(self) -> tuple[Floats, list[str]]:
        """Times and symbols of the marks that are beats."""
        chosen = [i for i, symbol in enumerate(self.symbols) if symbol in BEAT_SYMBOLS]
        return self.at_s[chosen], [self.symbols[i] for i in chosen]

    def rhythm(self, note: str, end_s: float) -> Spans:
        """From each such rhythm mark to the next of another rhythm. VFDB's `(NOISE` lets the one before go on."""
        changes = [
            (float(t), said)
            for t, symbol, said in zip(self.at_s, self.symbols, self.notes, strict=True)
            if symbol in (VF_ON, VF_OFF) or (symbol == RHYTHM and said.startswith("(") and said != "(NOISE")
        ]
        return _while([(t, said == note) for t, said in changes], end_s)

    def vf(self, end_s: float) -> Spans:
        """VF and flutter: between brackets, or under a rhythm mark in a file that has none."""
        if VF_ON not in self.symbols:
            return Spans(span for note in _VF_NOTES for span in self.rhythm(note, end_s))
        marks = zip(self.at_s.tolist(), self.symbols, strict=True)
        return _while([(t, symbol == VF_ON) for t, symbol in marks if symbol in (VF_ON, VF_OFF)], end_s)


def classes_of(symbols: Iterable[str], symbols_of: Mapping[str, str] = AAMI_SYMBOLS) -> str:
    """A letter for each beat."""
    return "".join(symbols).translate({ord(symbol): name for name, some in symbols_of.items() for symbol in some})


def _while(changes: list[tuple[float, bool]], end_s: float) -> Spans:
    ends_s = [*(t for t, _ in changes[1:]), end_s]
    return Spans((t, until) for (t, is_on), until in zip(changes, ends_s, strict=False) if is_on and t < until)
