"""A synthetic heart: one patient's ECG through a series of rhythms, with the true time and kind of every beat."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from edge.arrays import Floats
from firmware_sim.patient import Patient
from firmware_sim.rhythms import LEAD_IN_S, RHYTHMS, Episode, Stage, Wave, check_range
from firmware_sim.tones import Tones

__all__ = ["RHYTHMS", "Ecg", "Episode", "Heart", "synthesize"]

_BLOCK = 8192


@dataclass(frozen=True, slots=True)
class Ecg:
    """A stretch of signal. `beats_s` marks each beat's main deflection; a label is `N`, `S`, `V` or `paced`."""

    fs: float
    mv: Floats
    beats_s: Floats
    beat_labels: tuple[str, ...]

    @classmethod
    def join(cls, parts: Iterable["Ecg"], fs: float) -> "Ecg":
        parts = list(parts)
        return cls(
            fs,
            np.concatenate([np.empty(0), *(part.mv for part in parts)]),
            np.concatenate([np.empty(0), *(part.beats_s for part in parts)]),
            tuple(label for part in parts for label in part.beat_labels),
        )


class Heart:
    """Plays episodes one after another, in flat memory. The signal does not depend on how it is cut into reads.

    Hearts that differ only in `lead` are one heart, seen from different sides.
    """

    def __init__(self, episodes: Iterable[Episode], fs: float = 250, seed: int = 0, lead: int = 0) -> None:
        check_range("fs", fs, 1, 20_000)
        check_range("seed", seed, 0, 2**64)
        self.fs = fs
        self.patient = Patient.draw(np.random.default_rng([seed, 0]))
        self._noise = np.random.default_rng([seed, 1, lead] if lead else [seed, 1])
        if lead:
            self.patient = self.patient.in_another_lead(np.random.default_rng([seed, 0, lead]))
        self._baseline = Tones.draw(self._noise, 0.08, 0.6, 4, slope=0.7)
        self._waves = self._all_waves(episodes, seed, lead)
        self._upcoming = next(self._waves, None)
        self._active: list[Wave] = []
        self._position = 0

    def read(self, samples: int) -> Ecg:
        """The next `samples` samples, and the beats within them."""
        sizes = [min(_BLOCK, samples - done) for done in range(0, samples, _BLOCK)]
        return Ecg.join(map(self._read_block, sizes), self.fs)

    def _read_block(self, samples: int) -> Ecg:
        t = np.arange(self._position, self._position + samples) / self.fs
        self._position += samples
        end_s = self._position / self.fs
        while self._upcoming is not None and self._upcoming.at_s < end_s + LEAD_IN_S:
            self._active.append(self._upcoming)
            self._upcoming = next(self._waves, None)
        mv = self.patient.noise_mv * (self._noise.standard_normal(samples) + 1.5 * self._baseline(t))
        for wave in self._active:
            first, last = np.searchsorted(t, (wave.start_s, wave.end_s))
            if first < last:
                mv[first:last] += wave.mv(t[first:last])
        beats = [(wave.at_s, wave.label) for wave in self._active if wave.label and t[0] <= wave.at_s < end_s]
        self._active = [wave for wave in self._active if wave.end_s > end_s]
        return Ecg(self.fs, mv, np.array([at_s for at_s, _ in beats]), tuple(label for _, label in beats))

    def _all_waves(self, episodes: Iterable[Episode], seed: int, lead: int) -> Iterator[Wave]:
        start_s, last_beat_s = 0.0, -np.inf
        for number, episode in enumerate(episodes):
            rng = np.random.default_rng([seed, 2, number])
            lead_rng = np.random.default_rng([seed, 2, number, lead]) if lead else rng
            stage = Stage(episode, self.patient, rng, self.fs, start_s, last_beat_s, lead_rng)
            for wave in RHYTHMS[episode.rhythm](stage):
                if wave.label:
                    last_beat_s = wave.at_s
                yield wave
            start_s += episode.duration_s


def synthesize(
    rhythm: str,
    duration_s: float,
    *,
    fs: float = 250,
    bpm: float | None = None,
    seed: int = 0,
    amplitude_mv: float | None = None,
    t_ratio: float | None = None,
    qrs_s: float | None = None,
) -> Ecg:
    """One rhythm from one patient. The seed picks the patient, and with it whatever is left as None.

    `bpm` is the mean rate; in VF, that of the waves. `amplitude_mv` is the QRS from peak to peak; in VT the whole
    cycle, in VF the median swing in half a second, in asystole the drift. `t_ratio` is the T wave's height as a
    fraction of that, negative if it points down. `qrs_s` is the width of the QRS.
    """
    episode = Episode(rhythm, duration_s, bpm, amplitude_mv, t_ratio, qrs_s)
    return Heart([episode], fs, seed).read(round(duration_s * fs))
