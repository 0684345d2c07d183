"""Sketches that print numbers: SparkFun's for the AD8232, and the kinds that people write themselves."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from firmware_sim.boards.base import Board, ManyInputBoard, OneInputBoard

_AD8232_GAIN = 1100
_USUAL_LINE_BYTES = 5


@dataclass(kw_only=True)
class Ad8232(OneInputBoard):
    """It has no sample clock: it reads again once the last line has left, so longer lines come more slowly."""

    zero_counts: int

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._unsent = b""

    def clock_hz(self) -> float:
        """One tick for each byte on the wire."""
        return self.fs * _USUAL_LINE_BYTES

    def frame(self, counts: int, lead_off: bool) -> bytes:
        if not self._unsent:
            reading = min(max(self.zero_counts + counts, 0), 2 * self.zero_counts - 1)  # the amplifier runs on 3.3 V
            self._unsent = b"!\r\n" if lead_off else b"%d\r\n" % reading
        byte, self._unsent = self._unsent[:1], self._unsent[1:]
        return byte


@dataclass(kw_only=True)
class Sketch(ManyInputBoard):
    """Prints one line for each tick of a timer. Of several leads, one that is off is printed as "!"."""

    value: str  # of one lead
    label: str = ""
    heading: str = ""  # of each lead's column, after that of the time
    end: str = "\r\n"

    @property
    def inputs(self) -> tuple[str, ...]:
        return ("ECG1", "ECG2", "ECG3") if self.label or self.heading else ("0", "1", "2")

    @property
    def spare_inputs(self) -> int:
        return 0

    def _numbered(self, name: str) -> list[str]:
        return [name.format(lead + 1 if self.leads > 1 else "") for lead in range(self.leads)]

    def reset(self, now_s: float) -> None:
        super().reset(now_s)
        self._labels = self._numbered(self.label)
        if self.heading:
            self.reply(now_s, (",".join(["time_ms", *self._numbered(self.heading)]) + self.end).encode())

    def frame(self, counts: Sequence[int], lead_off: Sequence[bool]) -> bytes:
        cells = [str(round(1000 * self.frames_made / self.fs))] if self.heading else []
        for label, each, is_off in zip(self._labels, counts, lead_off, strict=True):
            value = self.value.format(counts=self.mid_scale + each, mv=each / self.counts_per_mv)
            cells.append(label + ("!" if is_off and self.leads > 1 else value))
        return (",".join(cells) + self.end).encode()


def _counts_per_mv(supply_v: float) -> float:
    return _AD8232_GAIN * 1024 / (1000 * supply_v)


_SKETCH = Sketch(baud=115200, fs=250, counts_per_mv=_counts_per_mv(3.3), bits=10, value="{counts}")
VARIANTS: dict[str, Board] = {
    "ad8232": Ad8232(baud=9600, fs=192, counts_per_mv=_counts_per_mv(3.3), bits=10, zero_counts=512),
    "ad8232-5v": Ad8232(baud=9600, fs=192, counts_per_mv=_counts_per_mv(5), bits=10, zero_counts=338),
    "plain": replace(_SKETCH, end="\n"),
    "plotter": replace(_SKETCH, label="ECG{}:", boot_text=b"ECG sketch 1.0\r\nReady\r\n"),
    "csv": replace(_SKETCH, value="{mv:.3f}", heading="ecg{}_mV"),
}
