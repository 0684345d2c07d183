"""Events as lines on standard output: JSON for programs, or plain words."""

from collections.abc import Sequence

from edge.events import Beat, Event, Finding, Start, Vitals
from edge.sinks import wording
from edge.sinks.base import Run, Sink
from edge.sinks.pipe import Pipe
from edge.sources.base import Reading
from edge.store.messages import to_json

VITALS_PERIOD_S = 10
_ROUTINE = (Beat, Finding, Vitals)


def json_lines(events: Sequence[Event]) -> str:
    """One list is quicker to encode than its items. No text can pass for a seam, since its quotes are escaped."""
    return to_json([event.to_dict() for event in events])[1:-1].replace('},{"type":', '}\n{"type":')


class LineSink(Sink):
    def __init__(self, pipe: Pipe, *, as_json: bool) -> None:
        self._pipe = pipe
        self._as_json = as_json

    def begin(self, run: Run) -> None:
        super().begin(run)
        self._vitals_due_t = VITALS_PERIOD_S - 0.5

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        if not events:
            return
        is_patient = self.run.fast and (not self._pipe.is_crowded or self._pipe.wait_for_reader())
        if self._pipe.is_crowded and not is_patient:
            # What room is left is for alarms and advice.
            kept = [event for event in events if not isinstance(event, _ROUTINE)]
            self._pipe.count_dropped(len(events) - len(kept))
            events = kept
        if text := json_lines(events) if self._as_json else "\n".join(self._in_words(events)):
            self._pipe.write(text + "\n", patiently=is_patient)

    def _in_words(self, events: Sequence[Event]) -> list[str]:
        lines = []
        for event in events:
            if isinstance(event, Start):
                lines.append(wording.DISCLAIMER)
            if isinstance(event, Vitals):
                if event.t < self._vitals_due_t:
                    continue
                self._vitals_due_t = event.t + VITALS_PERIOD_S - 0.5
            if text := wording.line(event, self.run.monitor.leads):
                lines.append(text)
        return lines
