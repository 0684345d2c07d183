"""`lsl:NAME`, a stream of the Lab Streaming Layer."""

import functools
import os
import time
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats
from edge.errors import InputError, VigilError
from edge.sources.base import SourceOptions, side_by_side
from edge.sources.boards.decoder import Piece, Sample, Sensor
from edge.sources.boards.tally import Tally
from edge.sources.calibration import checked_rate, header_scale, settle_scales
from edge.sources.channels import Channel
from edge.sources.leads import choose_leads
from edge.sources.live.backlog import Arrival
from edge.sources.live.timing.stamps import Stamps
from edge.sources.live.transports.base import STALLED_AFTER_S, LinkError, Transport
from edge.sources.scale import Scale
from edge.sources.text import quoted

try:
    import pylsl
except RuntimeError:
    raise VigilError("pylsl has no liblsl for this system: install that, and name its file in PYLSL_LIB") from None

SEARCH_S = 1.0
MAX_CHANNELS = 1024
_ANSWER_S = 2.0
_PULL_S = 0.1
_PULL_SAMPLES = 2048
_BUFFER_S = 15
_SAMPLES_TO_GUESS_GAIN = 16
_MAX_LISTED = 16
_SETTINGS = ("lsl_api.cfg", "~/lsl_api/lsl_api.cfg", "/etc/lsl_api/lsl_api.cfg")  # where liblsl looks, in its order


@functools.cache
def configure(default: str = "") -> None:
    """Gives liblsl the user's own settings, or else these. It would log to our standard error, so that is added."""
    paths = [Path(name).expanduser() for name in (os.environ.get("LSLAPICFG"), *_SETTINGS) if name]
    text = next((path.read_text("utf-8-sig", "replace") for path in paths if path.is_file()), default)
    pylsl.set_config_content(text if "[log]" in text else f"{text}\n[log]\nlevel = -3\n")


class Lsl(Transport):
    start_wait_s = 4.0

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        configure()
        self._wanted = name.partition(":")[2].removeprefix("//")
        self._ours: Any = None
        self._strangers: set[str] = set()  # outlets of our name that were there beside ours, and so are not ours
        self._channel = ""

    def describe(self) -> str:
        return f"{self._channel} of a stream on {self._ours.hostname()}" if self._ours else "a stream"

    def serve(self) -> None:
        found = self._find()
        if found.channel_format() == pylsl.cf_string or found.channel_count() > MAX_CHANNELS:
            raise InputError(f"{self.name} carries text, or over {MAX_CHANNELS} channels: name the ECG's stream")
        # liblsl's own recovery hides a restart, and needs a source id that stays the same.
        inlet = pylsl.StreamInlet(found, max_buflen=_BUFFER_S, recover=False, as_numpy=True)
        try:
            stream = _Stream(self.name, self.options, self.tally, inlet.info(_ANSWER_S))
            inlet.open_stream(_ANSWER_S)
            self._ours, self._channel = found, stream.channel
            self._pull(inlet, stream)
        except (pylsl.util.LostError, pylsl.util.TimeoutError):
            raise LinkError(f"the outlet of {self.name} has gone") from None
        finally:
            inlet.close_stream()

    def _find(self) -> Any:
        streams = pylsl.resolve_streams(SEARCH_S)
        self.heed_closing()
        named = [one for one in streams if one.name() == self._wanted and one.uid() not in self._strangers]
        if ours := self._ours:
            same_device = [one for one in named if one.source_id() and one.source_id() == ours.source_id()]
            named = same_device or [one for one in named if one.hostname() == ours.hostname()]
        if len(named) == 1:
            return named[0]
        if named:
            hosts = ", ".join(sorted({one.hostname() for one in named}))
            raise InputError(
                f"{len(named)} streams are named {quoted(self._wanted)}, on {hosts}: give each its own name"
            )
        names = ", ".join(sorted({quoted(one.name()) for one in streams})[:_MAX_LISTED])
        if not self._wanted:
            raise InputError(f"name the stream, as in lsl:ECG; there {f'are {names}' if names else 'is none now'}")
        if ours:
            raise LinkError(f"the outlet of {self.name} has gone")
        cure = f"there are only {names}" if names else "start its program, and let it through the firewall"
        raise LinkError(f"there is no LSL stream {quoted(self._wanted)}: {cure}")

    def _pull(self, inlet: Any, stream: "_Stream") -> None:
        others, suspects = pylsl.ContinuousResolver(), set[str]()
        heard_at_s = looked_at_s = time.monotonic()
        while time.monotonic() - heard_at_s < STALLED_AFTER_S:
            self.heed_closing()
            time.sleep(max(0.0, self.backlog.unneeded_until_s - time.monotonic()))
            values, stamps_s = inlet.pull_chunk(_PULL_S, _PULL_SAMPLES, min_samples=1)
            if not len(stamps_s):
                continue
            heard_at_s = time.monotonic()
            pieces, is_timed = stream.take(values, stamps_s, heard_at_s)
            if pieces:
                self.backlog.put(Arrival(heard_at_s, pieces, stream, is_timed=is_timed))
            if heard_at_s > looked_at_s + SEARCH_S:  # seen twice, since ours may just have been replaced
                seen = {one.uid() for one in others.results() if one.name() == self._wanted} - {self._ours.uid()}
                self._strangers |= seen & suspects
                suspects, looked_at_s = seen, heard_at_s
        raise LinkError(f"{self.name} sends no samples: check its program and its sensor")


class _Stream(Sensor):
    protocol = "lsl"
    has_fixed_range = False

    def __init__(self, name: str, options: SourceOptions, tally: Tally, info: Any) -> None:
        super().__init__(name, options, tally)
        channels = _channels(info)
        chosen = choose_leads(channels, options, name)
        self._indices, self.leads = list(chosen), tuple(chosen.values())
        labels = [quoted(channels[index].socket) if channels[index].socket else str(index) for index in chosen]
        self.channel = f"channel{'s' * (len(labels) > 1)} {', '.join(labels)}"
        self._stated = [None if options.gain else header_scale(1, channels[index].unit) for index in chosen]
        self._early: list[Floats] | None = []  # held until the scales are settled
        self.scales = [Scale(1, origin="assumed")] * len(chosen)
        hz = options.fs or info.nominal_srate()  # 0 for an outlet that does not know its rate
        self.usual_hz, self.states_rate = (checked_rate(hz, name), True) if hz else (None, False)
        self._stamps = Stamps(hz) if hz else None

    def take(self, values: Floats, stamps_s: Floats, at_s: float) -> tuple[list[Piece], bool]:
        """The samples, with any gaps; and whether the stream's stamps tie them to those before."""
        counts = values[:, self._indices].astype(np.float64)
        counts[~np.isfinite(counts)] = np.nan
        lost = self._stamps.lost_before(stamps_s, at_s) if self._stamps else None
        self.tally.frames += len(counts)
        if self._early is not None:
            self._early.append(counts)
            counts, lost = np.concatenate(self._early), None
            if len(counts) < _SAMPLES_TO_GUESS_GAIN and not (self.options.gain or all(self._stated)):
                return [], False
            self.scales, self._early = settle_scales(self._stated, list(counts.T), self.options.gain, self.name), None
        gaps = [0] * len(counts) if lost is None else lost.astype(int).tolist()
        self.tally.lost_frames += sum(gaps)
        return self._pieces(map(Sample, gaps, side_by_side(list(counts.T)).tolist()), self.scales), lost is not None


def _channels(info: Any) -> list[Channel]:
    """Each is named by its label and its own type. A stream's type speaks only for channels that have neither."""
    channels, node = [], info.desc().child("channels").child("channel")
    for _ in range(info.channel_count()):
        label, kind, unit = ("" if node.empty() else node.child_value(tag) for tag in ("label", "type", "unit"))
        name = label if label and Channel(label).is_ecg else f"{label} {kind}".strip() or info.type()
        channels.append(Channel(name, unit, socket=label))
        node = node if node.empty() else node.next_sibling("channel")
    return channels
