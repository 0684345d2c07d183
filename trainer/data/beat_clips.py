"""Short signals with known beats, for fitting the beat detector: real and synthetic hearts, in every kind of trouble."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from scipy import signal

from edge.arrays import Floats
from firmware_sim.heart import Episode, Heart
from trainer.data.augment import draw_noise, other_device
from trainer.data.leads import recorded_noise
from trainer.data.records import list_records, read_leads, read_marks, read_record
from trainer.data.splits import DS1

MITDB_RECORDS = (*DS1, "102", "104", "107", "217")  # DS1, and the paced records, which are in neither half
CLIP_S = 30.0
SYNTHETIC_FS = 250
# Share of the synthetic clips, and the range of rates.
_RHYTHMS = {
    "sinus": (0.40, 22, 190),
    "af": (0.10, 45, 190),
    "pvc": (0.08, 45, 130),
    "bigeminy": (0.10, 45, 130),
    "svt": (0.10, 140, 300),
    "vt": (0.14, 100, 290),
    "paced": (0.08, 45, 120),
}


@dataclass(frozen=True)
class Clip:
    fs: float
    mv: Floats
    beats_s: Floats
    narrow: bool = False  # every beat is a normal one

    @property
    def t(self) -> Floats:
        return np.arange(self.mv.size) / self.fs

    @property
    def swing_mv(self) -> float:
        """The usual size of a QRS, from peak to peak."""
        around = (self.beats_s[:, None] * self.fs).astype(int) + np.arange(-int(0.06 * self.fs), int(0.06 * self.fs))
        return float(np.median(np.ptp(self.mv.take(around, mode="clip"), axis=1))) if self.beats_s.size else 0.0


class ClipMaker:
    """MIT-BIH must be in `data_dir`. LUDB and the training half of NSTDB's noise are used if they are."""

    def __init__(self, data_dir: Path) -> None:
        self.records: list[str] = []
        self._long = []
        for path in list_records(data_dir, "mitdb"):
            if path.name in MITDB_RECORDS:
                marks = read_marks(path)
                flutter_s = marks.at_s[np.array(marks.symbols) == "!"]
                beats_s, symbols = marks.beats()
                odd_s = np.concatenate([flutter_s, beats_s[np.array(symbols) != "N"]])
                self._long.append((read_leads(path), np.sort(np.concatenate([beats_s, flutter_s])), odd_s))
                self.records.append(f"mitdb/{path.name}")
        self._short = []
        for path in sorted(marks.with_suffix("") for marks in (data_dir / "ludb").glob("*.ii")):
            record, (beats_s, _) = read_record(path), read_marks(path, "ii").beats()
            if beats_s.size > 3:
                self._short.append(_looped(Clip(record.fs, record.mv, beats_s, narrow=True)))
                self.records.append(f"ludb/{path.name}")
        self._noises = [channel for channels in recorded_noise(data_dir).values() for channel in channels]

    def draw(self, rng: np.random.Generator) -> Clip:
        kind = rng.random()
        if kind < 0.05:
            clip = _pulses(rng)
        elif kind < 0.08:
            clip = _flutter(rng)
        elif kind < 0.22:
            clip = _synthetic(rng)
        elif kind < 0.42 and self._short:
            clip = self._short[rng.integers(len(self._short))]
        else:
            clip = self._excerpt(rng)
        if kind >= 0.22:
            clip = _other_heart(clip, rng)
        swing_mv = clip.swing_mv
        most_gain = np.inf
        if kind >= 0.08 and rng.random() < 0.22:
            clip = _standstill(clip, rng)
            most_gain = _most_gain(clip)
        mv = clip.mv - np.median(clip.mv)
        if rng.random() < 0.5 and np.ptp(mv) > swing_mv / 2:
            mv = other_device(mv, clip.fs, rng)
        clip = replace(clip, mv=mv)
        for share, trouble in ((0.2, _change_size), (0.15, _jolts), (0.12, _pacing_spikes), (0.06, _hum)):
            if rng.random() < share:
                clip = trouble(clip, swing_mv, rng)
        mv = clip.mv + self._noise(clip, swing_mv, rng)
        gain = np.exp(rng.uniform(np.log(0.12), np.log(5))) / swing_mv if rng.random() < 0.5 else 1.0
        if kind < 0.08:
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

    def _noise(self, clip: Clip, swing_mv: float, rng: np.random.Generator) -> Floats:
        if rng.random() < 0.5:
            return np.zeros(clip.mv.size)
        noise = draw_noise(self._noises, clip.mv.size, clip.fs, rng)
        noise = noise - noise.mean()
        in_band = signal.sosfilt(signal.butter(1, (3, 25), "bandpass", fs=clip.fs, output="sos"), noise - noise[0])
        noise *= swing_mv * np.exp(rng.uniform(np.log(0.01), np.log(0.16))) / in_band.std()
        if rng.random() < 0.5:
            noise *= np.exp(-(((clip.t - rng.uniform(0, clip.t[-1])) / rng.uniform(0.3, 6)) ** 4))
        return noise


def _looped(clip: Clip) -> Clip:
    """LUDB marks only the middle beats of its 10 s. They are repeated, joined a little before a P wave."""
    lead_in_s = 0.4 * float(np.diff(clip.beats_s).min())
    first, last = (max(round((at_s - lead_in_s) * clip.fs), 0) for at_s in clip.beats_s[[0, -1]])
    mv = clip.mv[first:last] - np.linspace(clip.mv[first], clip.mv[last], last - first)
    turns = np.arange(max(int(CLIP_S * clip.fs / mv.size), 1))
    beats_s = (clip.beats_s[:-1] - first / clip.fs + turns[:, None] * mv.size / clip.fs).ravel()
    return replace(clip, mv=np.tile(mv, turns.size), beats_s=beats_s)


def _synthetic(rng: np.random.Generator) -> Clip:
    episodes = []
    count = rng.choice([1, 2, 3])
    t_ratio = rng.uniform(0.4, 1.8) * rng.choice([1, 1, -1]) if rng.random() < 0.4 else None
    qrs_s = rng.uniform(0.05, 0.17) if rng.random() < 0.25 and t_ratio is None else None
    for rhythm in rng.choice(list(_RHYTHMS), count, p=[share for share, _, _ in _RHYTHMS.values()]):
        _, slowest, fastest = _RHYTHMS[rhythm]
        bpm = np.exp(rng.uniform(np.log(slowest), np.log(fastest)))
        usual = rhythm in ("vt", "paced") or bpm > 150
        episodes.append(Episode(rhythm, CLIP_S / count, bpm, None, *((None, None) if usual else (t_ratio, qrs_s))))
    ecg = Heart(episodes, SYNTHETIC_FS, int(rng.integers(1000, 2**31))).read(int(CLIP_S * SYNTHETIC_FS))
    return Clip(ecg.fs, ecg.mv, ecg.beats_s) if ecg.beats_s.size > 3 else _synthetic(rng)


def _pulses(rng: np.random.Generator) -> Clip:
    """What a signal generator gives: bare triangles as in ANSI/AAMI EC13, or bells, with or without a T wave."""
    interval_s = 60 / np.exp(rng.uniform(np.log(22), np.log(300)))
    intervals_s = interval_s * np.exp(rng.choice([0, 0.03, 0.15]) * rng.standard_normal(200))
    beats_s = rng.uniform(0, 1) + np.cumsum(np.maximum(intervals_s, 0.2)) - interval_s / 2
    width_s = rng.uniform(0.04, 0.125)
    clip = Clip(SYNTHETIC_FS, np.zeros(int(CLIP_S * SYNTHETIC_FS)), beats_s[beats_s < CLIP_S], narrow=width_s < 0.07)
    if rng.random() < 0.5:
        clip = _add_bumps(clip, clip.beats_s, 1.0, width_s / 5)
    else:
        knots_s = clip.beats_s[:, None] + width_s * np.array([-0.45, 0, 0.45, 0.55])
        heights_mv = np.tile([0, 1, -rng.uniform(0, 0.2), 0], clip.beats_s.size)
        clip = replace(clip, mv=np.interp(clip.t, knots_s.ravel(), heights_mv))
    if interval_s > 0.45 and rng.random() < 0.5:
        t_waves_s = clip.beats_s + rng.uniform(0.2, 0.35) * min(interval_s, 1) ** 0.5
        clip = _add_bumps(clip, t_waves_s, rng.uniform(0.1, 1.6), rng.uniform(max(0.03, 0.4 * width_s), 0.07))
    return clip


def _flutter(rng: np.random.Generator) -> Clip:
    """Ventricular tachycardia that is nearly a sine wave, after some ordinary beats. Its sharper turn is the beat."""
    hz, t = rng.uniform(2.3, 4.9), np.arange(int(CLIP_S * SYNTHETIC_FS)) / SYNTHETIC_FS
    turns = hz * t + 0.15 * np.sin(rng.uniform(0.5, 2) * t)
    mv = np.cos(2 * np.pi * turns)
    for harmonic in (2, 3, 4, 5):
        mv += rng.uniform(0.1, 0.9) / harmonic**1.5 * np.cos(2 * np.pi * harmonic * turns + rng.normal(0, 0.6))
    mv *= rng.uniform(0.3, 1.2) * rng.choice([-1, 1]) * (1 + 0.1 * np.sin(rng.uniform(1, 9) * t))
    beats_s = np.interp(np.arange(1, turns[-1]), turns, t)
    before = _synthetic(rng)
    onset_s = rng.uniform(-4, 14)
    beats_s = np.concatenate([before.beats_s[before.beats_s < onset_s - 0.1], beats_s[beats_s > onset_s + 0.1]])
    share = np.clip((t - onset_s) / 0.2 + 0.5, 0, 1)
    return Clip(SYNTHETIC_FS, share * mv + (1 - share) * before.mv, beats_s)


def _most_gain(clip: Clip) -> float:
    """Keeps P waves in a long pause to a size that they have in life. With no beats before, size is the only clue."""
    edges_s = np.array([-0.6, *clip.beats_s, clip.t[-1]])
    pause = int(np.diff(edges_s).argmax())
    quiet_mv = clip.mv[int((edges_s[pause] + 0.6) * clip.fs) : max(int((edges_s[pause + 1] - 0.3) * clip.fs), 0)]
    half_seconds = quiet_mv.size // int(clip.fs / 2)
    if half_seconds < 4:
        return np.inf
    swings_mv = np.ptp(quiet_mv[: half_seconds * int(clip.fs / 2)].reshape(half_seconds, -1), axis=1)
    return (0.5 if pause > 2 else 0.32) / max(float(np.percentile(swings_mv, 80)), 0.02)


def _other_heart(clip: Clip, rng: np.random.Generator) -> Clip:
    """Faster or slower, and sometimes with other P and T waves."""
    intervals_s = np.diff(clip.beats_s)
    if clip.narrow and intervals_s.min() > 0.5:
        clip = replace(clip, mv=clip.mv - np.median(clip.mv))
        if rng.random() < 0.25:  # peaked T waves
            place_s, width_s = rng.uniform(0.2, 0.34) * intervals_s.mean() ** 0.5, rng.uniform(0.028, 0.06)
            height_mv = clip.swing_mv * rng.uniform(0.3, 1.5) * rng.choice([-1, 1])
            clip = _add_bumps(clip, clip.beats_s + place_s, height_mv, width_s)
        if rng.random() < 0.15:  # tall P waves
            height_mv = clip.swing_mv * rng.uniform(0.1, 0.4) * rng.choice([-1, 1])
            clip = _add_bumps(clip, clip.beats_s - rng.uniform(0.13, 0.26), height_mv, rng.uniform(0.016, 0.028))
    if rng.random() < 0.3:
        return clip
    speed = min(np.exp(rng.uniform(-0.35, 0.35)), max(intervals_s.min() / 0.2, 1.0))
    return replace(clip, fs=clip.fs * speed, beats_s=clip.beats_s / speed)


def _add_bumps(clip: Clip, times_s: Floats, height_mv: float, width_s: float) -> Clip:
    mv, t = clip.mv.copy(), clip.t
    for at_s in times_s:
        near = slice(*np.searchsorted(t, (at_s - 4 * width_s, at_s + 4 * width_s)))
        mv[near] += height_mv * np.exp(-0.5 * ((t[near] - at_s) / width_s) ** 2)
    return replace(clip, mv=mv)


def _standstill(clip: Clip, rng: np.random.Generator) -> Clip:
    """The ventricles stop for a while, or from the start, or answer only some P waves. The atria may go on."""
    beats_s, t = clip.beats_s, clip.t
    first = 0 if rng.random() < 0.3 else int(rng.integers(beats_s.size))
    dropped = np.zeros(beats_s.size, dtype=bool)
    dropped[first : first + int(rng.integers(1, 2 * beats_s.size))] = True
    if rng.random() < 0.25:
        dropped[:: rng.integers(2, 6)] = False
    own_p_waves = clip.narrow and np.diff(beats_s).min() > 0.55 and rng.random() < 0.7
    lead_in_s = np.minimum(0.4 * np.diff(beats_s, prepend=beats_s[0] - 1), 0.28)
    starts_s = beats_s - (0.085 if own_p_waves else lead_in_s)
    ends_s = np.append((beats_s - lead_in_s)[1:], t[-1])
    mv = clip.mv.copy()
    for start, end in np.searchsorted(t, np.column_stack([starts_s, ends_s])[dropped]):
        mv[start:end] = np.linspace(mv[max(start - 1, 0)], mv[min(end, mv.size - 1)], max(end - start, 0))
    if not own_p_waves:  # what is left is a zigzag through the joins, so it is flattened too
        for run in np.split(np.flatnonzero(dropped), np.flatnonzero(np.diff(np.flatnonzero(dropped)) > 1) + 1):
            if run.size:
                start, end = np.searchsorted(t, (starts_s[run[0]], ends_s[run[-1]]))
                mv[start:end] = np.linspace(mv[start], mv[end], end - start)
    stopped = Clip(clip.fs, mv, beats_s[~dropped])
    if own_p_waves or rng.random() < 0.4:
        return stopped
    interval_s = rng.uniform(0.45, 1.3)
    p_waves_s = np.arange(rng.uniform(0, interval_s), t[-1], interval_s)
    height_mv = min(clip.swing_mv * rng.uniform(0.05, 0.3), 0.35) * rng.choice([-1, 1])
    return _add_bumps(stopped, p_waves_s, height_mv, rng.uniform(0.016, 0.032))


def _change_size(clip: Clip, _: float, rng: np.random.Generator) -> Clip:
    """One stretch is up to eight times as large as the rest, or as small."""
    start_s, edge_s = rng.uniform(2, clip.t[-1] - 4), rng.uniform(0.05, 1)
    knots_s = start_s + np.cumsum([0, edge_s, rng.uniform(2, 25), edge_s])
    least = max(np.exp(rng.uniform(-2.1, -0.5)), min(0.15 / max(clip.swing_mv, 1e-3), 1))
    gains = [1, least, least, 1] if rng.random() < 0.7 else [least, 1, 1, least]
    return replace(clip, mv=clip.mv * np.interp(clip.t, knots_s, gains))


def _jolts(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    """Electrode pops, and bursts so large that the beats under them are lost."""
    mv, t, beats_s = clip.mv.copy(), clip.t, clip.beats_s
    for at_s in rng.uniform(0, t[-1], rng.integers(1, 5)):
        after_s = np.maximum(t - at_s, 0)
        pop = (1 - np.exp(-after_s / rng.uniform(0.002, 0.04))) * np.exp(-after_s / rng.uniform(0.1, 1.5))
        mv += pop * swing_mv * np.exp(rng.uniform(-1, 2.3)) * rng.choice([-1, 1])
    if rng.random() < 0.4:
        start_s = rng.uniform(0, t[-1] - 3)
        inside = (t > start_s) & (t < start_s + rng.uniform(0.2, 3))
        burst = signal.sosfilt(
            signal.butter(2, rng.uniform(3, 25), fs=clip.fs, output="sos"), inside * rng.normal(size=t.size)
        )
        mv += burst * swing_mv * rng.uniform(2, 12) / np.abs(burst).max()
    return replace(clip, mv=mv, beats_s=beats_s)


def _pacing_spikes(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    """Before each beat, or to a clock that the heart ignores; as they are, or smeared by a recorder's filter."""
    if rng.random() < 0.5 and clip.beats_s.size:
        times_s = (
            clip.beats_s[:, None] - [rng.uniform(0.04, 0.09), rng.uniform(0.17, 0.28)][: rng.integers(1, 3)]
        ).ravel()
    else:
        times_s = np.arange(rng.uniform(0, 1), clip.t[-1], rng.uniform(0.6, 1.2))
    spikes = np.zeros(clip.mv.size)
    spikes.put((times_s * clip.fs).astype(int), rng.uniform(0.6, 1, times_s.size), mode="clip")
    spikes = signal.lfilter([1, -1], [1, -1 + rng.choice([0, rng.uniform(0, 0.1)])], spikes)  # recharge tail
    if rng.random() < 0.6:
        spikes = signal.sosfilt(
            signal.butter(2, rng.uniform(0.22, 0.4) * min(clip.fs, 300), fs=clip.fs, output="sos"), spikes
        )
    height_mv = swing_mv * np.exp(rng.uniform(-1, 1.8)) * rng.choice([-1, 1])
    return replace(clip, mv=clip.mv + spikes * height_mv / np.abs(spikes).max())


def _hum(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    hz = rng.choice([50, 60]) + rng.normal(0, 0.3)
    hum = np.sin(2 * np.pi * hz * clip.t + rng.uniform(0, 7)) * (clip.t > rng.choice([-1, rng.uniform(0, 20)]))
    return replace(clip, mv=clip.mv + hum * swing_mv * np.exp(rng.uniform(-2, 1.2)))
