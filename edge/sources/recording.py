"""What the readers of recordings share."""

import logging
from collections.abc import Generator, Iterator

from edge.errors import InputError
from edge.sources.base import Gap, Reading, Source

log = logging.getLogger(__name__)

MAX_GAP_S = 24 * 3600
_GAP_PIECE_S = 10  # the monitor's events for one piece are all in memory at once


def unreadable(name: str, error: OSError) -> InputError:
    return InputError(f"cannot read {name}: {error.strerror or error}")


class Recording(Source):
    """A source that is read once, front to back."""

    def _begin(self, readings: Generator[Reading, None, None]) -> None:
        """Reads the first block now, so that an empty or damaged file is refused before monitoring starts."""
        self._readings = readings
        first = next(readings, None)
        if first is None:
            raise InputError(f"{self.name} holds no samples: copy or export it again")
        self._ahead = [first]

    def _warn_truncated(self, samples: int) -> None:
        promised = f" of {self.duration_s:.1f} s" if self.duration_s else ""
        log.warning("%s is truncated: it ends after %.1f s%s", self.name, samples / self.fs, promised)

    def _gap(self, samples: float) -> Iterator[Gap]:
        if not samples <= MAX_GAP_S * self.fs:
            raise InputError(f"{self.name} has a gap of more than {MAX_GAP_S // 3600} hours: split the recording there")
        count, piece = round(samples), round(_GAP_PIECE_S * self.fs)
        for first in range(0, count, piece):
            yield Gap(min(piece, count - first))

    def __iter__(self) -> Iterator[Reading]:
        if self._ahead:
            yield self._ahead.pop()
        try:
            yield from self._readings
        except OSError as error:
            raise unreadable(self.name, error) from None

    def close(self) -> None:
        self._readings.close()
