"""Sketches that print numbers: SparkFun's for the AD8232, and the kinds that people write themselves."""

from dataclasses import dataclass

from firmware_sim.boards.base import Board

_AD8232_GAIN = 1100
_USUAL_LINE_BYTES = 5


@dataclass(kw_only=True)
class Ad8232(Board):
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
class Sketch(Board):
    """Prints one line for each tick of a timer."""

    line: str

    def frame(self, counts: int, lead_off: bool) -> bytes:
        ms = round(1000 * self.frames_made / self.fs)
        return self.line.format(counts=self.mid_scale + counts, mv=counts / self.counts_per_mv, ms=ms).encode()


def _counts_per_mv(supply_v: float) -> float:
    return _AD8232_GAIN * 1024 / (1000 * supply_v)


def _sketch(line: str, boot_text: bytes = b"") -> Sketch:
    return Sketch(baud=115200, fs=250, counts_per_mv=_counts_per_mv(3.3), bits=10, line=line, boot_text=boot_text)


VARIANTS: dict[str, Board] = {
    "ad8232": Ad8232(baud=9600, fs=192, counts_per_mv=_counts_per_mv(3.3), bits=10, zero_counts=512),
    "ad8232-5v": Ad8232(baud=9600, fs=192, counts_per_mv=_counts_per_mv(5), bits=10, zero_counts=338),
    "plain": _sketch("{counts}\n"),
    "plotter": _sketch("ECG:{counts}\r\n", b"ECG sketch 1.0\r\nReady\r\n"),
    "csv": _sketch("{ms},{mv:.3f}\r\n", b"time_ms,ecg_mV\r\n"),
}
