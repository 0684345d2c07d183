"""What the readers of recordings share."""

import logging
from collections.abc import Generator, Iterator

from edge.errors import InputError
from edge.sources.base import Reading, Source

log = logging.getLogger(__name__)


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

    def __iter__(self) -> Iterator[Reading]:
        if self._ahead:
            yield self._ahead.pop()
        try:
            yield from self._readings
        except OSError as error:
            raise unreadable(self.name, error) from None

    def close(self) -> None:
        self._readings.close()
