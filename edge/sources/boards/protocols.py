"""The boards by name, and which of them some bytes are from."""

import math

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.boards.bitalino import Bitalino
from edge.sources.boards.chords import Chords
from edge.sources.boards.cyton import Cyton
from edge.sources.boards.decoder import Decoder
from edge.sources.boards.healthypi import HealthyPi
from edge.sources.boards.olimex import Olimex
from edge.sources.boards.protocentral import Ads1292r, Max30003
from edge.sources.boards.text import Text
from edge.sources.calibration import checked_rate
from edge.sources.text import quoted

MIN_BAUD, MAX_BAUD = 1200, 4_000_000
HEAD_BYTES = 16_384  # recognition looks no further

# The most distinctive come first. Greetings go out in this order too: a BITalino would take letters for commands.
_BOARDS: tuple[type[Decoder], ...] = (Olimex, Ads1292r, Max30003, HealthyPi, Bitalino, Cyton, Chords, Text)
DECODERS = {board.protocol: board for board in _BOARDS}


def recognise(head: bytes) -> str | None:
    """The protocol of a stream that begins so, if its bytes tell. Any table of numbers counts as `text`."""
    return next((board.protocol for board in _BOARDS if board.recognises(head[:HEAD_BYTES])), None)


def stated_board(name: str, options: SourceOptions) -> type[Decoder] | None:
    """Checks the options, and returns the board that they name."""
    if options.fs is not None:
        checked_rate(options.fs, name)
    if options.gain is not None and not (math.isfinite(options.gain) and options.gain):
        raise InputError(f"--gain {options.gain:g} is not possible: give the converter's counts for 1 mV")
    if options.baud is not None and not MIN_BAUD <= options.baud <= MAX_BAUD:
        raise InputError(f"--baud {options.baud} is not possible: give {MIN_BAUD} to {MAX_BAUD}, or leave it out")
    if options.protocol is None:
        return None
    if board := DECODERS.get(options.protocol.strip().lower()):
        return board
    raise InputError(f"unknown protocol {quoted(options.protocol)}: choose from {', '.join(sorted(DECODERS))}")
