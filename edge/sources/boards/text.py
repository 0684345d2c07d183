"""SparkFun's AD8232 sketch, and any other that prints a line of numbers for each sample."""

import re
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from edge.sources.base import SourceOptions, lead_off_of
from edge.sources.boards.decoder import Counts, Decoder, Piece, Sample
from edge.sources.boards.tally import Tally
from edge.sources.boards.text_lines import Columns
from edge.sources.boards.text_range import Range
from edge.sources.calibration import settle_scales
from edge.sources.leads import stand_in_names
from edge.sources.scale import Scale
from edge.sources.sketch import OFF, Row, column_names, is_lead_off, may_hold_ecg, parse_row

MAX_LINE_BYTES = 512
_LOCK_LINES = 16
_MAX_EARLY_LINES = 4 * _LOCK_LINES
_FALLS_OF_A_SIGNAL = 4  # in a row, which no clock makes
_WORDS = re.compile(r"[A-Za-z]{2}")
_SPARKFUN_HZ = (185, 197)  # five-byte lines that fill a 9600-baud link
_SPARKFUN_MARK_FIFTHS = 3  # its "!" lines are shorter, and so come faster


class Text(Decoder):
    protocol = "text"
    bauds = (9600, 115200, 57600, 230400, 38400, 19200)
    has_fixed_range = False

    def __init__(self, name: str, options: SourceOptions, tally: Tally) -> None:
        super().__init__(name, options, tally)
        self.leads = stand_in_names(options)
        self.scales = [Scale(1, origin="assumed").with_gain(options.gain)] * len(self.leads)
        self.clock_hz: float | None = None  # by a column of times
        self._rest = b""
        self._heading = ""
        self._early: deque[tuple[str, Row | None]] = deque()  # None stands for a lead-off mark
        self._columns: Columns | None = None
        self._guesses_clock = True
        self._recent: deque[Row] = deque(maxlen=_FALLS_OF_A_SIGNAL + 1)
        self._has_begun = False
        self._mark_fifths, self._fifths = 5, 0
        self._lost = 0
        self._suspect: list[float] | None = None
        self._samples: list[Sample] = []
        self._done: list[Piece] = []

    @classmethod
    def recognises(cls, head: bytes) -> bool:
        lines = [line.strip() for line in head.decode(errors="replace").splitlines()[:-1] if line.strip()]
        good = [len(line) <= MAX_LINE_BYTES and bool(is_lead_off(line) or parse_row(line)) for line in lines]
        return any(sum(good[at : at + _LOCK_LINES]) >= _LOCK_LINES - 1 for at in range(len(good)))

    def note_rate(self, hz: float) -> None:
        self._mark_fifths = _SPARKFUN_MARK_FIFTHS if _SPARKFUN_HZ[0] <= hz <= _SPARKFUN_HZ[1] else 5

    def feed(self, data: bytes) -> list[Piece]:
        data = data.replace(b"\0", b"").replace(b"\r", b"\n")  # without its zeros, a capture in UTF-16 is plain text
        *lines, rest = (self._rest + data).split(b"\n")
        for line in lines:
            if len(line) > MAX_LINE_BYTES:
                self.tally.junk_bytes += len(line)
            elif text := line.decode(errors="replace").strip(" \t\ufeff"):
                self._take(text)
        self._rest = rest[: MAX_LINE_BYTES + 1]
        self.tally.junk_bytes += len(rest) - len(self._rest)
        return self._collect()

    def finish(self) -> list[Piece]:
        self.tally.junk_bytes += len(self._rest)  # with no line end, its number may be cut
        self._rest = b""
        return self._collect()

    def _take(self, line: str) -> None:
        row = parse_row(line)
        if row is None and not is_lead_off(line):
            self._reject(line)
        elif self._columns is None:
            self._learn(line, row)
        else:
            self._accept(line, row)

    def _learn(self, line: str, row: Row | None) -> None:
        """Holds lines back until enough of them have one shape."""
        early = self._early
        early.append((line, row))
        rows = [other for _, other in early if row and other and other.labels == row.labels]
        # Lines such as "BPM:72" may come between the samples, and just as often.
        if row and len(rows) >= _LOCK_LINES * (1 if may_hold_ecg(row) else 3):
            self._lock(column_names(self._heading, line, row), rows)
        elif sum(other is None for _, other in early) >= (1 if self._has_begun and not rows else _LOCK_LINES):
            self._has_begun = True  # the leads were off from the start, and that must not look like silence
            while early:
                self._accept(*early.popleft())
        elif len(early) > _MAX_EARLY_LINES:
            self.tally.junk_bytes += len(early.popleft()[0])

    def _lock(self, names: tuple[str, ...], rows: list[Row]) -> None:
        early, self._early = list(self._early), deque()
        self._columns = columns = Columns(self.name, names, rows[1:], self.options, self._guesses_clock)
        self.leads, self.clock_hz = tuple(columns.leads.values()), columns.hz
        seen = [[value for row in rows[1:] if (value := row.values[place]) != OFF] for place in columns.leads]
        seen = [values or max(seen, key=len) or [0.0] for values in seen]  # a lead that is off goes by another
        stated: Sequence[Scale | None] = [Scale(1 / mv, origin="header") if mv else None for mv in columns.mv_per_unit]
        if self.options.gain:
            stated = settle_scales(stated, list(map(np.array, seen)), self.options.gain, self.name)
        self._ranges = list(map(Range, seen, stated))
        self._done, self.scales = self._collect(), [each.scale for each in self._ranges]
        first = next(at for at, (_, row) in enumerate(early) if row is None or row.labels == columns.labels)
        if first == 0 and early[0][1] and len(early[0][0]) < min(len(line) for line, row in early[1:] if row):
            first = 1  # the port was opened in the middle of it
        self.tally.junk_bytes += sum(len(line) for line, _ in early[:first])
        for line, row in early[first:]:
            self._accept(line, row)

    def _reject(self, line: str) -> None:
        self.tally.junk_bytes += len(line)
        if self._columns is None:
            self._heading = self._heading if len(self._early) > 1 else line
        elif self._is_wreck(line, self._columns):
            self._lost += 1

    @staticmethod
    def _is_wreck(line: str, columns: Columns) -> bool:
        """Whether it was a sample, and not a remark such as "BPM: 72"."""
        has_other_words = any(word not in "".join(columns.labels) for word in _WORDS.findall(line))
        return not has_other_words and sum(char.isdigit() for char in line) > len(line) / 3

    def _accept(self, line: str, row: Row | None) -> None:
        if row is None:
            self.tally.frames += 1
            self._suspect = None
            samples, self._fifths = divmod(self._fifths + self._mark_fifths, 5)
            if samples:
                self._samples.append(Sample(0, _counts([scale.zero for scale in self.scales]), lead_off=True))
        elif self._columns is None or row.labels != self._columns.labels:
            self._reject(line)
        else:
            self._screen([row.values[place] for place in self._columns.leads])
            if self._columns.doubtful_clocks:
                self._doubt_clocks(row, self._columns.doubtful_clocks)

    def _doubt_clocks(self, row: Row, places: list[int]) -> None:
        """The first rows may have caught the ECG on a slope, and taken it for a clock."""
        self._recent.append(row)
        for place in places:
            falls = sum(later.values[place] < earlier.values[place] for earlier, later in pairwise(self._recent))
            if falls == _FALLS_OF_A_SIGNAL and self._columns and place < min(self._columns.leads):
                self._columns, self._guesses_clock, self._suspect = None, False, None

    def _screen(self, values: list[float]) -> None:
        """A damaged number is a spike, which must not pass for a beat. Only the next line tells it from a step."""
        suspect, self._suspect = self._suspect, None
        if suspect is not None:
            if any(map(Range.was_damaged, self._ranges, suspect, values)):
                self._lost += 1
            else:
                self._add(suspect)
            self._add(values)
        elif any(map(Range.is_suspect, self._ranges, values)):
            self._suspect = values
        else:
            self._add(values)

    def _add(self, values: list[float]) -> None:
        counts = list(map(Range.admit, self._ranges, values))
        if (scales := [each.scale for each in self._ranges]) != self.scales:
            self._done, self.scales = self._collect(), scales
        self.tally.frames += 1
        self.tally.lost_frames += self._lost
        lead_off = OFF in values and lead_off_of([value == OFF for value in values])
        self._samples.append(Sample(self._lost, _counts(counts), lead_off))
        self._lost = 0

    def _collect(self) -> list[Piece]:
        pieces = self._done + self._pieces(self._samples, self.scales)
        self._done, self._samples = [], []
        return pieces


def _counts(values: list[float]) -> Counts:
    return values if values[1:] else values[0]
