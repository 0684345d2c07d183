"""Joins what several leads show in a frame, so that the judge sees one frame, one decision and one list of beats."""

from collections import deque
from collections.abc import Sequence
from typing import NamedTuple

from edge.beats.joining import BeatJoiner, joined_label, label_in_run
from edge.block import Frame
from edge.events import Finding, Quality
from edge.monitor.labeller import Labellers
from edge.monitor.lead import Moment
from edge.rhythm.leads import LeadWeigher
from edge.rhythm.state import BEATING
from edge.shock.evidence import DECISION_FRAMES
from edge.shock.rules import Decision

BETTER_BY = 0.3  # another lead must show the rhythm so much more surely to take over, so that none does by chance


class Others(NamedTuple):
    """What the judge must know of the leads, beside the frame that it is shown."""

    faults: tuple[Quality | None, ...] = (None,)  # of each lead
    deny_run: bool = False  # a lead with clean beats has not seen the latest ones
    in_runs: Sequence[Finding] = ()  # the frame's labels, as a run of VT is to count them


class SeveralLeads:
    """One lead at a time gives the beats and the trace: the one that shows the rhythm best."""

    def __init__(self, labellers: Sequence[Labellers]) -> None:
        count, self._labellers = len(labellers), labellers
        self._weigher, self._joiner = LeadWeigher(count), BeatJoiner(count)
        self._lead = 0
        self._was_lost = False
        self._decisions: dict[int, Decision] = {}  # the latest of each lead that has a signal
        self._frames: Sequence[Frame] = ()
        self._unlabelled_s: deque[float] = deque()
        self._unsent_s: list[deque[float]] = [deque() for _ in labellers]  # beats not yet placed in that lead
        self._labels: list[deque[Finding]] = [deque() for _ in labellers]

    def join(self, moments: Sequence[Moment]) -> tuple[Frame, Sequence[Finding], Decision | None]:
        frames = self._frames = [moment.frame for moment in moments]
        for lead, (frame, _, own) in enumerate(moments):
            if frame.lost:
                self._decisions.pop(lead, None)
            elif own:
                self._decisions[lead] = own
        t, decision = frames[0].t, None
        if self._decisions and frames[0].number % DECISION_FRAMES == 0:
            decision = self._weigher.weigh(self._decisions, [self._joiner.bpm(lead, t) for lead in range(len(frames))])
        trusted = [self._shows_beats(lead) for lead in range(len(frames))]
        self._choose_lead(decision, trusted)
        peaks_s = self._joiner.add(t, [() if frame.lost else frame.peaks_s for frame in frames], self._lead, trusted)
        frame = frames[self._lead]
        is_back, self._was_lost = self._was_lost and not frame.lost, bool(frame.lost)
        return frame._replace(peaks_s=peaks_s, is_back=is_back), moments[self._lead].findings, decision

    def label(self, beats_s: Sequence[float]) -> tuple[list[Finding], list[Finding], Others]:
        """Call after each `join`. Like `Labellers.step`, with each beat labelled in every lead, by turns."""
        t, extras = self._frames[0].t, list[Finding]()
        self._unlabelled_s += beats_s
        for lead, (frame, labellers) in enumerate(zip(self._frames, self._labellers, strict=True)):
            unsent_s, own_s = self._unsent_s[lead], []
            unsent_s += beats_s
            while unsent_s and (at_s := self._joiner.own_time_s(lead, unsent_s[0], t)) is not None:
                own_s += [at_s]
                unsent_s.popleft()
            busy = frame.number % len(self._frames) != lead or frame.number % DECISION_FRAMES == 0
            if own_s or frame.drawn >= labellers.dues[busy]:
                shown, labels = labellers.step(frame, own_s, busy)
                self._labels[lead] += labels
                extras += [found for found in shown if found not in labels]
        joined, in_runs = [], []
        while all(self._labels):
            labels, weights = [own.popleft() for own in self._labels], self._weights()
            joined += [joined_label(t, self._unlabelled_s.popleft(), labels, weights)]
            in_runs += [label_in_run(joined[-1], labels, weights)]
        return [*joined * self._labellers[0].shows_alarm_labels, *extras], joined, self._others(in_runs)

    def _others(self, in_runs: Sequence[Finding]) -> Others:
        frames, has_failed = self._frames, self._weigher.has_failed
        faults = [frame.lost or ("poor" if has_failed(lead) else None) for lead, frame in enumerate(frames)]
        deny_run = any(label.label == "V" for label in in_runs) and any(
            own.lean == "organised" and lead != self._lead and self._joiner.has_fewer(lead, frames[0].t)
            for lead, own in self._decisions.items()
        )
        return Others(tuple(faults), deny_run, in_runs)

    def _shows_beats(self, lead: int) -> bool:
        frame, own = self._frames[lead], self._decisions.get(lead)
        return not (frame.lost or frame.stuck) and own is not None and own.lean in BEATING

    def _choose_lead(self, decision: Decision | None, trusted: Sequence[bool]) -> None:
        frames, current = self._frames, self._lead
        if not (decision or frames[current].lost or frames[current].stuck or self._joiner.has_filled_in):
            return
        merits = [self._merit(lead, decision) for lead in range(len(frames))]
        # A lead that has just missed a beat may have gone quiet, which the networks take seconds to see.
        missed = self._joiner.has_filled_in and sum(trusted) > trusted[current]
        merits[current] += -BETTER_BY if missed else BETTER_BY
        self._joiner.has_filled_in = False
        self._lead = max(range(len(frames)), key=merits.__getitem__)

    def _merit(self, lead: int, decision: Decision | None) -> float:
        frame, own = self._frames[lead], self._decisions.get(lead)
        if frame.lost or frame.stuck:
            return -2.0 if frame.lost else -1.0
        lean = decision.lean if decision else "organised"
        return own.memberships[lean] + own.evidence.organised * (lean == "organised") if own else 0.0

    def _weights(self) -> list[float]:
        """How readable each lead is."""
        weights = [0.0] * len(self._frames)
        for lead, own in self._decisions.items():
            if own.lean in BEATING or lead == self._lead:
                weights[lead] = own.evidence.organised + own.evidence.ventricular_by_trace
        weights[self._lead] += 0.01
        return weights
