"""The things that can make a sound. Each is given, tick by tick, the tones that sound just then."""

import os
import time
from abc import ABC, abstractmethod
from typing import ClassVar

from edge.errors import VigilError
from edge.portable import TERMINAL
from edge.sinks.sound.tones import Tone

TICK_S = 0.02


class SoundError(VigilError):
    pass


class Output(ABC):
    """Making one cannot fail. `play` and `close` raise `SoundError`, after which `play` may be tried again."""

    name: ClassVar[str]
    failure: ClassVar[str] = "alarms are not heard"
    proves_itself_in_silence: ClassVar[bool] = True

    @property
    def now_s(self) -> float:
        return time.monotonic()

    @abstractmethod
    def play(self, tones: list[Tone]) -> None:
        """Takes about `TICK_S`."""

    def close(self) -> None:  # noqa: B027 - the bell holds nothing
        """Fall silent."""


class Bell(Output):
    """Rings once for each pulse, on the terminal itself, since standard output may be a pipe."""

    name = "bell"
    proves_itself_in_silence = False

    def __init__(self) -> None:
        self._last: list[Tone] = []

    def play(self, tones: list[Tone]) -> None:
        is_new, self._last = any(tone not in self._last for tone in tones), tones
        if is_new:
            try:
                with os.fdopen(os.dup(1) if os.isatty(1) else os.open(TERMINAL, os.O_WRONLY), "wb", 0) as terminal:
                    terminal.write(b"\a")
            except OSError:
                raise SoundError("there is no terminal whose bell could ring: use --sound card or --buzzer") from None
        time.sleep(TICK_S)
