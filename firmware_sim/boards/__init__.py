"""Sensor boards, written from their firmware's wire formats. They share no code with the monitor's decoders."""

from dataclasses import replace

from edge.errors import InputError
from edge.sources.names import scheme_of
from edge.sources.text import quoted
from firmware_sim.boards import amplifier, bitalino, chords, cyton, olimex, polar, protocentral, text
from firmware_sim.boards.base import Board
from firmware_sim.rhythms import check_range

# The first variant of each protocol is its default.
BOARDS: dict[str, dict[str, Board]] = {
    "text": text.VARIANTS,
    "olimex": olimex.VARIANTS,
    "ads1292r": protocentral.ADS1292R_VARIANTS,
    "max30003": protocentral.MAX30003_VARIANTS,
    "healthypi": protocentral.HEALTHYPI_VARIANTS,
    "chords": chords.VARIANTS,
    "cyton": cyton.VARIANTS,
    "bitalino": bitalino.VARIANTS,
}
DEFAULT_PROTOCOL = "text"
_OF_SCHEME: dict[str | None, Board] = {"ble": polar.H10, "lsl": amplifier.AMPLIFIER}


def sensor_for(link: str, protocol: str | None, variant: str | None, fs: float | None, gain: float | None) -> Board:
    """The board to put on this link. A strap and a stream are of one kind each."""
    if (model := _OF_SCHEME.get(scheme_of(link))) is None:
        return make_board(protocol or DEFAULT_PROTOCOL, variant, fs, gain)
    if protocol or variant:
        raise InputError(f"{link} has a protocol of its own: leave out --protocol and --variant")
    return _powered_on(model, fs, gain)


def make_board(protocol: str, variant: str | None = None, fs: float | None = None, gain: float | None = None) -> Board:
    """A board, just powered on. `fs` and `gain` (counts per mV) replace its own."""
    if protocol not in BOARDS:
        raise InputError(f"unknown protocol {quoted(protocol)}: choose from {', '.join(BOARDS)}")
    variants = BOARDS[protocol]
    model = variants.get((variant or next(iter(variants))).lower())
    if model is None:
        raise InputError(f"{protocol} has no variant {quoted(str(variant))}: choose from {', '.join(variants)}")
    return _powered_on(model, fs, gain)


def _powered_on(model: Board, fs: float | None, gain: float | None) -> Board:
    check_range("fs", fs, 10, 8000)
    check_range("gain", gain, 0.001, 1e7)
    board = replace(model, fs=fs or model.fs, counts_per_mv=gain or model.counts_per_mv)
    board.reset(0)
    return board
