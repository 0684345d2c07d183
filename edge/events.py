"""What the monitor says.

`t` is the time in seconds of the last sample that an event depends on. `at` is the moment in the signal that it is
about, with filter delay taken out. An unknown value is None.
"""

from dataclasses import dataclass, field
from typing import Any, ClassVar, Literal

__all__ = ["Advice", "Alarm", "Beat", "End", "Event", "Finding", "Gain", "LeadQuality", "Prompt", "Start", "Vitals"]

SCHEMA = 1

Verdict = Literal["shock", "no_shock", "unknown"]
Quality = Literal["good", "poor", "lead_off", "no_data"]
RhythmState = Literal["learning", "organised", "beatless", "slow_vt", "shockable", "compressions", "unreadable"]
Priority = Literal["high", "medium", "low"]
GainOrigin = Literal["option", "header", "firmware", "assumed", "beats"]
AlarmState = Literal["raised", "cleared", "acknowledged"]
ClearReason = Literal["signal_lost"]
Step = Literal[
    "attach_pads", "analysing", "shock_advised", "shock_given", "no_shock_advised", "compress", "pause_compressions"
]
Coaching = Literal["go_on", "faster", "slower"]

# These stay on screens until acknowledged, even after they clear.
LETHAL_ALARMS = ("vf", "vt", "asystole")
# The fields of `Vitals` that are measured on the median of the latest normal beats.
WAVE_MEASURES = ("qrs_ms", "qt_ms", "qtc_ms", "pr_ms", "st_mv")
MEDIAN_BEAT_HZ = 128


@dataclass(frozen=True, slots=True)
class Event:
    type: ClassVar[str]
    t: float

    def to_dict(self) -> dict[str, Any]:
        """The event as it is written in JSON."""
        return {"type": self.type, **{name: getattr(self, name) for name in self.__match_args__}}


@dataclass(frozen=True, slots=True)
class Start(Event):
    type: ClassVar[str] = "start"
    source: str
    fs: float
    models: tuple[str, ...]
    schema: int = SCHEMA
    leads: tuple[str, ...] = ("ECG",)


@dataclass(frozen=True, slots=True)
class Beat(Event):
    """`rr_s` is the interval since the beat before, unless another may have gone unseen in it."""

    type: ClassVar[str] = "beat"
    at: float
    rr_s: float | None = None


@dataclass(frozen=True, slots=True)
class Finding(Event):
    """One output of one model. `rule` numbers the fuzzy rule that fired most; `aami` is set for beats alone."""

    type: ClassVar[str] = "finding"
    model: str
    task: str
    at: float
    label: str
    scores: dict[str, float]
    rule: int | None
    aami: str | None = None


@dataclass(frozen=True, slots=True)
class Advice(Event):
    """`text` says why in one plain sentence. `evidence` and `rule` are those of the moment that it was given."""

    type: ClassVar[str] = "advice"
    advice: Verdict
    reason: str
    evidence: dict[str, float] = field(default_factory=dict, hash=False)
    rule: str = ""
    text: str = ""


@dataclass(frozen=True, slots=True)
class LeadQuality:
    name: str
    quality: Quality


@dataclass(frozen=True, slots=True)
class MedianBeat:
    """One lead's, in microvolts at MEDIAN_BEAT_HZ. A mark is the time from its first sample, or None if not clear."""

    uv: tuple[int, ...]
    rr_ms: int
    p_onset_ms: int | None
    qrs_onset_ms: int
    qrs_end_ms: int
    t_end_ms: int | None
    st_mv: float | None


@dataclass(frozen=True, slots=True)
class Vitals(Event):
    """`rhythm` is the gravest rhythm alarm that stands, or else `regular`, `irregular`, `bigeminy` or `trigeminy`."""

    type: ClassVar[str] = "vitals"
    heart_rate: int | None
    quality: Quality
    rhythm: str | None = None
    compressions_per_min: int | None = None
    pvc_per_min: int | None = None
    state: RhythmState | None = None
    qrs_ms: int | None = None
    qt_ms: int | None = None
    qtc_ms: int | None = None
    pr_ms: int | None = None
    st_mv: float | None = None
    leads: tuple[LeadQuality, ...] = ()
    median_beats: tuple[MedianBeat | None, ...] = field(default=(), repr=False, kw_only=True)  # not in the JSON

    def to_dict(self) -> dict[str, Any]:
        return Event.to_dict(self) | {"leads": [{"name": lead.name, "quality": lead.quality} for lead in self.leads]}


@dataclass(frozen=True, slots=True)
class Alarm(Event):
    """`reason` is set on a rhythm alarm that cleared although nobody saw it end."""

    type: ClassVar[str] = "alarm"
    id: str
    name: str
    priority: Priority
    state: AlarmState
    reason: ClearReason | None = None

    def to_dict(self) -> dict[str, Any]:
        return {name: value for name, value in Event.to_dict(self).items() if name != "reason" or value}


@dataclass(frozen=True, slots=True)
class Prompt(Event):
    """A step of a rescue, for training. It stands until the next. `compress` comes again with new `coaching`."""

    type: ClassVar[str] = "prompt"
    step: Step
    text: str
    metronome_per_min: int | None = None
    coaching: Coaching | None = None


_GAIN_ORIGINS = {
    "option": "from --gain",
    "header": "as the source states",
    "firmware": "from the board's firmware",
    "assumed": "assumed: the gain is unknown",
    "beats": "estimated from the beats",
}


@dataclass(frozen=True, slots=True)
class Gain(Event):
    """The gain in use. The monitor's millivolts are those that it was given, times `scale`."""

    type: ClassVar[str] = "gain"
    counts_per_mv: float
    origin: GainOrigin
    scale: float = 1.0
    cure: str | None = None  # while the `gain` alarm stands
    lead: int = 0  # its index among the monitor's

    @property
    def text(self) -> str:
        counts = f"{self.counts_per_mv:,.0f}" if abs(self.counts_per_mv) >= 100 else f"{self.counts_per_mv:.3g}"
        return f"{counts} count{'s' * (counts != '1')} a mV, {_GAIN_ORIGINS.get(self.origin, self.origin)}"


@dataclass(frozen=True, slots=True)
class End(Event):
    type: ClassVar[str] = "end"
    samples: int
    step_ms: dict[str, float | None]
