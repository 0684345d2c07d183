"""What can happen to a heart or to its signal, with the true beats kept in step."""

from dataclasses import replace

import numpy as np
from scipy import signal

from edge.arrays import Bools, Floats
from trainer.datasets import artefacts
from trainer.datasets.clip import Clip
from trainer.tasks.qrs.waves import Wave, add_bumps, add_waves

TALLEST_P_MV = 0.45
SPIKE_SHARES = (0.35, 14.0)  # of the complexes' swing


def other_heart(clip: Clip, rng: np.random.Generator) -> Clip:
    """Faster or slower, and sometimes with other P and T waves."""
    intervals_s = np.diff(clip.beats_s)
    if clip.narrow and intervals_s.min() > 0.5:
        clip = replace(clip, mv=clip.mv - np.median(clip.mv))
        if rng.random() < 0.25:  # peaked T waves
            place_s, width_s = rng.uniform(0.2, 0.34) * intervals_s.mean() ** 0.5, rng.uniform(0.028, 0.06)
            height_mv = clip.swing_mv * rng.uniform(0.3, 1.5) * rng.choice([-1, 1])
            clip = add_bumps(clip, clip.beats_s + place_s, height_mv, width_s)
        if rng.random() < 0.15:  # tall P waves
            height_mv = clip.swing_mv * rng.uniform(0.1, 0.4) * rng.choice([-1, 1])
            clip = add_bumps(clip, clip.beats_s - rng.uniform(0.13, 0.26), height_mv, rng.uniform(0.016, 0.028))
    if rng.random() < 0.3:
        return clip
    speed = min(np.exp(rng.uniform(-0.35, 0.35)), max(intervals_s.min() / 0.2, 1.0))
    return replace(clip, fs=clip.fs * speed, beats_s=clip.beats_s / speed)


def asystole(clip: Clip, p_wave: Wave, rng: np.random.Generator) -> Clip:
    """The ventricles stop for a while, or from the start, or answer only some P waves. The atria may go on."""
    beats_s = clip.beats_s
    first = 0 if rng.random() < 0.2 else int(rng.integers(beats_s.size))
    dropped = np.zeros(beats_s.size, dtype=bool)
    dropped[first : first + int(rng.integers(1, 2 * beats_s.size))] = True
    if rng.random() < 0.2:
        dropped[:: rng.integers(2, 6)] = False
    elif rng.random() < 0.4:  # the first P wave without an answer is the hardest, so there are many short blocks
        dropped &= rng.random(beats_s.size) < rng.uniform(0.15, 0.4)
    own_p_waves = clip.narrow and np.diff(beats_s).min() > 0.55 and rng.random() < 0.6
    stopped = _without(clip, dropped, own_p_waves)
    if rng.random() < (0.5 if own_p_waves else 0.2):
        return stopped
    height_mv = min(clip.swing_mv * rng.uniform(0.05, 0.45), TALLEST_P_MV) * rng.choice([-1, 1])
    if own_p_waves:
        return add_waves(stopped, beats_s, p_wave.sized(height_mv))
    interval_s = rng.uniform(0.42, 1.3)  # they keep their own time, as in complete heart block
    p_waves_s = np.cumsum(interval_s * rng.normal(1, 0.03, int(clip.t[-1] / interval_s) + 2)) - interval_s
    if rng.random() < 0.3:  # a pacemaker held them down until it failed
        p_waves_s = p_waves_s[p_waves_s > beats_s[first]]
    return add_waves(stopped, p_waves_s, p_wave.sized(height_mv, rng.uniform(0.7, 1.2)))


def ectopy(clip: Clip, foci: list[Wave], rng: np.random.Generator) -> Clip:
    """Another patient's ventricular beats, alone or in runs. In one lead they may be far smaller than the rest."""
    beats_s, usual_s = clip.beats_s, float(np.median(np.diff(clip.beats_s)))
    size_mv = max(clip.swing_mv * np.exp(rng.uniform(-1, 0.6)), 0.25)
    waves = [focus.sized(size_mv * rng.uniform(0.8, 1.25) * rng.choice([-1, 1])) for focus in foci]
    coupling_s, longest = max(min(usual_s, 0.9) * rng.uniform(0.5, 0.85), 0.3), rng.choice([1, 3, 12])
    dropped, runs_s = np.zeros(beats_s.size, dtype=bool), []
    after = int(rng.integers(1, 12))
    while after < beats_s.size - 1:
        intervals_s = [coupling_s, *rng.uniform(0.27, 0.55) * rng.normal(1, 0.05, rng.integers(longest))]
        runs_s.append(beats_s[after] + np.cumsum(intervals_s))
        resumes = int(np.searchsorted(beats_s, runs_s[-1][-1] + 0.45))
        dropped[after + 1 : resumes] = True
        after = resumes + int(rng.integers(8))
    clip = _without(clip, dropped, keep_p_waves=False)
    ectopic_s = np.concatenate([np.empty(0), *runs_s])
    ectopic_s = ectopic_s[ectopic_s < clip.t[-1]]
    sources = rng.integers(len(waves), size=ectopic_s.size)
    for number, wave in enumerate(waves):
        clip = add_waves(clip, ectopic_s[sources == number], wave)
    return replace(clip, beats_s=np.sort(np.concatenate([clip.beats_s, ectopic_s])))


def _without(clip: Clip, dropped: Bools, keep_p_waves: bool) -> Clip:
    """A straight line takes the place of these beats."""
    beats_s, t = clip.beats_s, clip.t
    lead_in_s = np.minimum(0.4 * np.diff(beats_s, prepend=beats_s[0] - 1), 0.28)
    starts_s = beats_s - (0.085 if keep_p_waves else lead_in_s)
    ends_s = np.append((beats_s - lead_in_s)[1:], t[-1])
    opens, closes = dropped.copy(), dropped.copy()
    if not keep_p_waves:  # one line for each run of them, or a zigzag through the joins would be left
        opens[1:] &= ~dropped[:-1]
        closes[:-1] &= ~dropped[1:]
    mv = clip.mv.copy()
    for start, end in np.searchsorted(t, np.column_stack([starts_s[opens], ends_s[closes]])):
        mv[start:end] = np.linspace(mv[max(start - 1, 0)], mv[min(end, mv.size - 1)], max(end - start, 0))
    return Clip(clip.fs, mv, beats_s[~dropped])


def most_gain(clip: Clip) -> float:
    """Keeps P waves in a long pause to a size that they have in life. With no beats before, size is the only clue."""
    edges_s = np.array([-0.6, *clip.beats_s, clip.t[-1]])
    pause = int(np.diff(edges_s).argmax())
    quiet_mv = clip.mv[int((edges_s[pause] + 0.6) * clip.fs) : max(int((edges_s[pause + 1] - 0.3) * clip.fs), 0)]
    half_seconds = quiet_mv.size // int(clip.fs / 2)
    if half_seconds < 4:
        return np.inf
    swings_mv = np.ptp(quiet_mv[: half_seconds * int(clip.fs / 2)].reshape(half_seconds, -1), axis=1)
    return (0.5 if pause > 2 else 0.32) / max(float(np.percentile(swings_mv, 80)), 0.02)


def change_size(clip: Clip, _: float, rng: np.random.Generator) -> Clip:
    """One stretch is up to eight times as large as the rest, or as small."""
    start_s, edge_s = rng.uniform(2, max(clip.t[-1] - 4, 3)), rng.uniform(0.05, 1)
    knots_s = start_s + np.cumsum([0, edge_s, rng.uniform(2, 25), edge_s])
    least = max(np.exp(rng.uniform(-2.1, -0.5)), min(0.15 / max(clip.swing_mv, 1e-3), 1))
    gains = [1, least, least, 1] if rng.random() < 0.7 else [least, 1, 1, least]
    return replace(clip, mv=clip.mv * np.interp(clip.t, knots_s, gains))


def jolts(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    """Electrode pops, and bursts far larger than the beats."""
    mv, t = clip.mv.copy(), clip.t
    for at_s in rng.uniform(0, t[-1], rng.integers(1, 5)):
        after_s = np.maximum(t - at_s, 0)
        pop = (1 - np.exp(-after_s / rng.uniform(0.002, 0.04))) * np.exp(-after_s / rng.uniform(0.1, 1.5))
        mv += pop * swing_mv * np.exp(rng.uniform(-1, 2.3)) * rng.choice([-1, 1])
    if rng.random() < 0.4:
        start_s = rng.uniform(0, t[-1] - 3)
        inside = (t > start_s) & (t < start_s + rng.uniform(0.2, 3))
        burst = _low_pass(inside * rng.normal(size=t.size), rng.uniform(3, 25), clip.fs)
        mv += burst * swing_mv * rng.uniform(2, 12) / np.abs(burst).max()
    return replace(clip, mv=mv)


def pacing_spikes(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    """Before each beat, or to a clock that the heart ignores."""
    in_step = rng.random() < 0.5 and clip.beats_s.size
    times_s = clip.beats_s - rng.uniform(0.02, 0.09) if in_step else artefacts.pacing_clock_s(clip.t[-1], rng)
    # A blurred spike is just like a very narrow beat. To lose beats is worse, since the shock networks catch spikes.
    spikes = artefacts.pacing_spikes(times_s, clip.mv.size, clip.fs, rng, blurred_share=0)
    height_mv = swing_mv * artefacts.log_uniform(SPIKE_SHARES, rng)
    return replace(clip, mv=clip.mv + spikes * height_mv / (np.abs(spikes).max() + 1e-9))


def hum(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    hz = rng.choice([50, 60]) + rng.normal(0, 0.3)
    hum = np.sin(2 * np.pi * hz * clip.t + rng.uniform(0, 7)) * (clip.t > rng.choice([-1, rng.uniform(0, 20)]))
    return replace(clip, mv=clip.mv + hum * swing_mv * np.exp(rng.uniform(-2, 1.2)))


def shaking(clip: Clip, swing_mv: float, rng: np.random.Generator) -> Clip:
    """A tremor, or the sway of running: waves as regular as beats, and up to as large."""
    begun = np.clip((clip.t - rng.choice([-9, rng.uniform(0, 15)])) / rng.uniform(0.05, 1), 0, 1)
    wave = (artefacts.tremor if rng.random() < 0.6 else artefacts.running_sway)(clip.t, rng)
    return replace(clip, mv=clip.mv + swing_mv * rng.uniform(0.25, 1.15) * begun * wave)


def one_rail(clip: Clip, _: float, rng: np.random.Generator) -> Clip:
    """A converter whose range cuts off the tops of the complexes, or their troughs."""
    sign = rng.choice([-1, 1])
    mv = sign * clip.mv
    rail_mv = max(np.percentile(mv, 99.5) * rng.uniform(0.4, 0.9), 0.3 * clip.swing_mv)
    return replace(clip, mv=sign * np.minimum(mv, rail_mv))


def _low_pass(samples: Floats, hz: float, fs: float) -> Floats:
    filtered: Floats = signal.sosfilt(signal.butter(2, hz, fs=fs, output="sos"), samples)
    return filtered
