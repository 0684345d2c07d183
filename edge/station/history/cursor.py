"""How far one kind of event in a device's log has been read."""

import math

from edge.station.payloads import Fields

RETRY_S = 5.0
CHECK_S = 60.0


class Cursor:
    """`seq` has gaps, so a lost message leaves no trace: only the device's answers move this on."""

    def __init__(self) -> None:
        self._since = 0
        self._run: str | None = None
        self.due_at = -math.inf

    def hurry(self) -> None:
        self.due_at = -math.inf

    def question(self, now: float) -> int | None:
        """The `seq` to ask from, if it is time to ask."""
        if now < self.due_at:
            return None
        self.due_at = now + RETRY_S
        return self._since

    def follow(self, answer: Fields, now: float) -> None:
        if answer["since"] != self._since:  # another screen's, or a repeat
            return
        if self._since and answer["run"] != self._run:  # it may have another log, numbered from lower
            self._since, self.due_at = 0, now
            return
        self._since, self._run = answer["until"], answer["run"]
        self.due_at = now if answer["more"] else now + CHECK_S
