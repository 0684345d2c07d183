"""Draws clips: real and synthetic hearts, in every kind of trouble."""

from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy import signal

from edge.arrays import Floats
from edge.dsp.perceptron import Perceptron
from edge.errors import InputError
from trainer.datasets.augment import draw_noise, other_device
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.clip import Clip
from trainer.datasets.leads import noise_records, recorded_noise
from trainer.datasets.records import Record, list_records, read_leads, read_marks, read_record
from trainer.datasets.splits import DS1, in_tuning_half
from trainer.tasks.qrs import changes
from trainer.tasks.qrs.steady import steady_clips
from trainer.tasks.qrs.synthetic import flutter, pulses, synthetic
from trainer.tasks.qrs.waves import CLIP_S, COMPLEX_S, Wave, cut, drawn_p_wave, p_wave

MITDB_RECORDS = (*DS1, "102", "104", "107", "217")  # DS1, and the paced records, which are in neither half
SHAKING_SHARE = 0.3  # of the hearts that are left as they were
_TROUBLES = (
    (0.20, changes.change_size),
    (0.15, changes.jolts),
    (0.18, changes.pacing_spikes),
    (0.06, changes.hum),
    (0.08, changes.one_rail),
)


class QrsClipMaker:
    """MIT-BIH must be in `data_dir`. LUDB and the training half of NSTDB's noise are used if they are."""

    def __init__(self, data_dir: Path) -> None:
        self._data_dir = data_dir
        self._steady: list[list[Clip]] = []
        self.records = noise_records(data_dir)
        self._long = []
        self._foci: list[tuple[list[Record], Floats]] = []  # each patient's leads, and their lone ventricular beats
        for path in list_records(data_dir, "mitdb"):
            if path.name in MITDB_RECORDS:
                marks = read_marks(path)
                flutter_s = marks.at_s[np.array(marks.symbols) == "!"]
                beats_s, symbols = marks.beats()
                odd_s = np.concatenate([flutter_s, beats_s[np.array(symbols) != "N"]])
                self._long.append((read_leads(path), np.sort(np.concatenate([beats_s, flutter_s])), odd_s))
                lone = (np.array(symbols[1:-1]) == "V") & (np.diff(beats_s)[:-1] > 0.4) & (np.diff(beats_s)[1:] > 0.7)
                if lone.any():
                    self._foci.append((self._long[-1][0], beats_s[1:-1][lone]))
                self.records.append(path)
        if not self._long:
            raise InputError(f"{data_dir / 'mitdb'} has no record of DS1 to fit to: download them with 'vigil fetch'")
        self._short = []
        for path in sorted(marks.with_suffix("") for marks in (data_dir / "ludb").glob("*.ii")):
            record, (beats_s, _) = read_record(path), read_marks(path, "ii").beats()
            if beats_s.size > 3:
                self._short.append(_looped(Clip(record.fs, record.mv, beats_s, narrow=True)))
                self.records.append(path)
        self._p_waves = [wave for wave in map(p_wave, self._short) if wave]
        self._noises = [channel for channels in recorded_noise(data_dir).values() for channel in channels]

    def add_model_labelled(self, network: Perceptron) -> None:
        """Bedside, hand-held and resting records have no marked beats. Plain ones can be given some.

        Only those that score nothing are taken: the tuning halves, and Chapman's sinus bradycardia.
        """
        for database in ("challenge2015", "cinc2017"):
            clips = []
            for header in sorted((self._data_dir / database).glob("*.hea")):
                if in_tuning_half(header.stem) and (found := steady_clips(read_leads(header.with_suffix("")), network)):
                    clips += found
                    self.records.append(header.with_suffix(""))
            self._add_steady(clips)
        clips = []
        for path, rhythm in chapman_rhythms(self._data_dir).items():
            if rhythm == "sinus_bradycardia" and (found := steady_clips(read_leads(path), network, least_s=7)):
                clips += found
                self.records.append(path)
        self._add_steady(clips, _looped)

    def _add_steady(self, clips: list[Clip], lengthen: Callable[[Clip], Clip] = lambda clip: clip) -> None:
        if clips:
            self._steady.append(list(map(lengthen, clips)))
            self._p_waves += [wave for wave in map(p_wave, clips) if wave]

    def draw(self, rng: np.random.Generator) -> Clip:
        kind = rng.random()
        bare = kind < 0.1
        if bare:
            clip = pulses(rng) if kind < 0.07 else flutter(rng)
        elif kind < 0.24:
            clip = synthetic(rng)
        else:
            pools = [self._short] if kind < 0.35 else self._steady if kind < 0.64 else []
            pool = pools[rng.integers(len(pools))] if pools else []
            clip = changes.other_heart(pool[rng.integers(len(pool))] if pool else self._excerpt(rng), rng)
        swing_mv = clip.swing_mv
        most_gain = np.inf
        if not bare and rng.random() < 0.26:
            clip = changes.asystole(clip, self._p_wave(rng), rng)
            most_gain = changes.most_gain(clip)
        elif not bare and clip.narrow and self._foci and rng.random() < 0.25:
            clip = changes.ectopy(clip, [self._focus(rng) for _ in range(rng.choice([1, 1, 3]))], rng)
        elif not bare and rng.random() < SHAKING_SHARE:
            clip = changes.shaking(clip, swing_mv, rng)
        mv = clip.mv - np.median(clip.mv)
        if rng.random() < 0.5 and np.ptp(mv) > swing_mv / 2:
            mv = other_device(mv, clip.fs, rng)
        clip = replace(clip, mv=mv)
        for share, trouble in _TROUBLES:
            if rng.random() < share:
                clip = trouble(clip, swing_mv, rng)
        mv = clip.mv + self._noise(clip, swing_mv, rng)
        gain = np.exp(rng.uniform(np.log(0.12), np.log(5))) / swing_mv if rng.random() < 0.5 else 1.0
        if bare:
            gain = max(gain, (0.2 if clip.narrow else 0.42) / swing_mv)  # any smaller, and they might be P waves
        gain = min(gain, most_gain)
        return replace(clip, mv=gain * mv + rng.normal(0, rng.uniform(0, 0.006), mv.size))

    def _excerpt(self, rng: np.random.Generator) -> Clip:
        """From the first lead, or from a new one mixed from both. Half are drawn around an unusual beat."""
        while True:
            leads, beats_s, odd_s = self._long[rng.integers(len(self._long))]
            fs, latest_s = leads[0].fs, leads[0].duration_s - CLIP_S
            start_s = rng.uniform(0, latest_s)
            if odd_s.size and rng.random() < 0.5:
                start_s = float(np.clip(rng.choice(odd_s) - rng.uniform(0, CLIP_S), 0, latest_s))
            first = int(start_s * fs)
            one, other = (np.nan_to_num(lead.mv[first : first + int(CLIP_S * fs)]) for lead in (leads[0], leads[-1]))
            angle = rng.uniform(0, np.pi) if rng.random() < 0.4 else 0.0
            inside_s = beats_s[(beats_s > start_s) & (beats_s < start_s + CLIP_S)] - first / fs
            narrow = not np.any((odd_s > start_s) & (odd_s < start_s + CLIP_S))
            clip = Clip(fs, np.cos(angle) * one + np.sin(angle) * other, inside_s, narrow)
            if clip.swing_mv > (0.4 if angle else 0.1):
                return clip

    def _p_wave(self, rng: np.random.Generator) -> Wave:
        recorded = self._p_waves and rng.random() < 0.5
        return self._p_waves[rng.integers(len(self._p_waves))] if recorded else drawn_p_wave(rng)

    def _focus(self, rng: np.random.Generator) -> Wave:
        """A ventricular beat from any direction, also one in which it is mostly T wave."""
        leads, beats_s = self._foci[rng.integers(len(self._foci))]
        at_s, angle = rng.choice(beats_s), rng.uniform(0, np.pi)
        one, other = (cut(Clip(lead.fs, lead.mv, beats_s), at_s, COMPLEX_S) for lead in (leads[0], leads[-1]))
        return one._replace(mv=np.cos(angle) * one.mv + np.sin(angle) * other.mv)

    def _noise(self, clip: Clip, swing_mv: float, rng: np.random.Generator) -> Floats:
        if rng.random() < 0.45:
            return np.zeros(clip.mv.size)
        noise: Floats = draw_noise(self._noises, clip.mv.size, clip.fs, rng)
        noise = noise - noise.mean()
        in_band = signal.sosfilt(signal.butter(1, (3, 25), "bandpass", fs=clip.fs, output="sos"), noise - noise[0])
        noise *= swing_mv * np.exp(rng.uniform(np.log(0.01), np.log(0.16))) / in_band.std()
        if rng.random() < 0.5:
            noise *= np.exp(-(((clip.t - rng.uniform(0, clip.t[-1])) / rng.uniform(0.3, 6)) ** 4))
        return np.asarray(noise, dtype=np.float64)


def _looped(clip: Clip) -> Clip:
    """Of a record of 10 s, only the middle beats are marked. They are repeated, joined a little before a P wave."""
    lead_in_s = 0.4 * float(np.diff(clip.beats_s).min())
    first, last = (max(round((at_s - lead_in_s) * clip.fs), 0) for at_s in clip.beats_s[[0, -1]])
    mv = clip.mv[first:last] - np.linspace(clip.mv[first], clip.mv[last], last - first)
    turns = np.arange(max(int(CLIP_S * clip.fs / mv.size), 1))
    beats_s = (clip.beats_s[:-1] - first / clip.fs + turns[:, None] * mv.size / clip.fs).ravel()
    return replace(clip, mv=np.tile(mv, turns.size), beats_s=beats_s)
