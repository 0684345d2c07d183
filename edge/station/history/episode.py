"""One alarm, from all that its device has said of it, and what people did about it at this station."""

from dataclasses import dataclass
from typing import Literal

from edge.events import LETHAL_ALARMS
from edge.station.payloads import Fields


@dataclass(slots=True)
class Episode:
    """A message adds facts and takes none away, so neither order nor repeats change what the device's fields hold."""

    id: str
    name: str
    priority: str
    # Of the earliest message that names it:
    seq: int
    run: str | None
    patient: str | None
    # As the device gives them, `time` with `time_uncertain`:
    raised: Fields | None = None
    cleared: Fields | None = None
    acknowledged: Fields | None = None
    is_cleared: bool = False
    reason: str | None = None
    was_shown: bool = False  # or else it is known only from the log, and had left the device's screens by then
    called_seq: int = 0  # the last message in which it called
    acknowledged_seq: int = 0  # and the last in which it was acknowledged
    acknowledgement_seq: int = 0  # of the event that gave `acknowledged`

    # The station's own word, which stands until the device has a newer acknowledgement than `here_seq`.
    here: Literal["acknowledged", "reminded"] | None = None
    here_seq: int = 0
    here_unix_s: float = 0.0

    @property
    def is_lethal(self) -> bool:
        return self.name in LETHAL_ALARMS

    @property
    def is_acknowledged_on_device(self) -> bool:
        return self.acknowledged_seq > self.called_seq

    @property
    def is_acknowledged(self) -> bool:
        return self.here == "acknowledged" if self.here else self.is_acknowledged_on_device

    def add_event(self, alarm: Fields, seq: int) -> None:
        self._add_origin(alarm, seq)
        if alarm["state"] == "raised":
            self.raised = _moment(alarm) or self.raised
        elif alarm["state"] == "cleared":
            self.is_cleared, self.cleared, self.reason = True, _moment(alarm), alarm["reason"]
        else:
            if seq > self.acknowledgement_seq:
                self.acknowledgement_seq, self.acknowledged = seq, _moment(alarm)
            self._add_acknowledgement(seq, is_new=seq > self.here_seq)

    def add_entry(self, entry: Fields, seq: int) -> None:
        """From the list in an `active` message."""
        self._add_origin(entry, seq)
        self.raised = self.raised or _moment(entry)
        if entry["state"] == "cleared":
            self.is_cleared, self.reason = True, self.reason or entry["reason"]
        if entry["acknowledged"]:
            self._add_acknowledgement(seq, is_new=not self.is_acknowledged_on_device)
        else:
            self.called_seq = max(self.called_seq, seq)

    def mark_here(self, word: Literal["acknowledged", "reminded"], unix_s: float) -> None:
        self.here, self.here_seq, self.here_unix_s = word, self.acknowledged_seq, unix_s

    def _add_origin(self, message: Fields, seq: int) -> None:
        if seq < self.seq:
            self.seq, self.run, self.patient = seq, message["run"], message["patient"]

    def _add_acknowledgement(self, seq: int, *, is_new: bool) -> None:
        self.acknowledged_seq = max(self.acknowledged_seq, seq)
        if is_new and self.is_acknowledged_on_device:
            self.here = None


def _moment(message: Fields) -> Fields | None:
    return {name: message[name] for name in ("time", "time_uncertain")} if message["time"] else None
