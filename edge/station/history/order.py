"""Which of two messages of a device is the later."""

from typing import Any

MAX_RUNS = 1000

Place = tuple[bool, int]


class Order:
    """`seq` says, unless a device lost both its log and its clock, as a new card does, and began again from lower.

    Live messages are never kept or sent twice, so they show that: a run that is numbered above the one that is
    live now came before it.
    """

    def __init__(self) -> None:
        self._last_seqs: dict[str | None, int] = {}  # by run
        self._earlier_runs: set[str | None] = set()

    def place(self, run: str | None, seq: int) -> Place:
        return run not in self._earlier_runs, seq

    def note(self, run: str | None, seq: int | None) -> int:
        """The message's `seq`. One that has none counts as the latest."""
        if seq is None:
            seq = max(self._last_seqs.values(), default=0) + 1
        self._last_seqs[run] = max(self._last_seqs.pop(run, 0), seq)
        if len(self._last_seqs) > MAX_RUNS:
            del self._last_seqs[next(iter(self._last_seqs))]
        return seq

    def note_live(self, run: str | None, seq: int) -> bool:
        """Whether that changes the order."""
        before = self._earlier_runs
        self._earlier_runs = {other for other, last in self._last_seqs.items() if last > seq} - {run}
        return self._earlier_runs != before

    def stored(self) -> list[tuple[str | None, int, bool]]:
        return [(run, seq, run in self._earlier_runs) for run, seq in self._last_seqs.items()]

    def restore(self, stored: Any) -> None:
        self._last_seqs = {run: int(seq) for run, seq, _ in stored}
        self._earlier_runs = {run for run, _, is_earlier in stored if is_earlier}
