"""Wide families of what is not a heartbeat and may pass for one. But for the spikes, none has a set size."""

import numpy as np
from numpy.random import Generator
from scipy import ndimage, signal

from edge.arrays import Floats
from firmware_sim.artefacts import NOISES, Artefact
from firmware_sim.resuscitation import Rescuer

SPIKE_MV = (0.2, 8.0)
POLARISED_SHARE = 0.08  # a unipolar lead's spike drives the amplifier to a rail, and leaves a tail like a QRS
FASTEST_SMOOTH_PER_MIN = 135  # a faster wave with next to no harmonics is VF
RUNNING_PER_MIN, TREMOR_HZ = (135, 205), (3.2, 8)
_OVERSAMPLING = 8  # a pacing pulse is shorter than a sample
_CYCLE = np.linspace(0, 1, 128, endpoint=False)


def log_uniform(bounds: tuple[float, float], rng: Generator) -> float:
    return float(np.exp(rng.uniform(*np.log(bounds))))


def pacing_spikes(times_s: Floats, size: int, fs: float, rng: Generator, blurred_share: float = 0.25) -> Floats:
    """A spike at each time, and maybe an atrial one before it, as a recorder's filter leaves them.

    A filter that blurs and does not ring leaves them most like a QRS.
    """
    fine_fs = _OVERSAMPLING * fs
    lag_s = np.arange(round(0.3 * fine_fs)) / fine_fs
    pulse = (lag_s < rng.uniform(0.0004, 0.002)).astype(float)
    if rng.random() < 0.45:  # the electrode's charge leaks back
        decay = np.exp(-lag_s / log_uniform((0.003, 0.08), rng))
        pulse -= rng.uniform(0.1, 1.2) * pulse.sum() * decay / decay.sum()
    shape = _low_passed(np.roll(pulse, round(0.04 * fine_fs)), fine_fs, blurred_share, rng)
    shape *= log_uniform(SPIKE_MV, rng) * rng.choice([-1, 1]) / np.abs(shape).max()
    lag_s -= lag_s[np.abs(shape).argmax()]
    if rng.random() < POLARISED_SHARE:
        after = (lag_s > 0.004) * np.exp(-np.abs(lag_s) / rng.uniform(0.03, 0.08))
        after = ndimage.gaussian_filter1d(after, rng.uniform(0.001, 0.005) * fine_fs)
        shape += rng.choice([-1, -1, 1]) * rng.uniform(0.2, 0.9) * shape[np.abs(shape).argmax()] * after

    trains = [(times_s, 1.0)]
    if rng.random() < 0.5:
        trains.append((times_s - rng.uniform(0.1, 0.26), rng.choice([-1, 1, 1]) * log_uniform((0.25, 1.3), rng)))
    mv, on_samples, unevenness = np.zeros(size), rng.random() < 0.5, rng.choice([0, 0.1]) * rng.random()
    for train_s, scale in trains:
        for at in np.round(train_s * fs) if on_samples else train_s * fs:
            places = np.arange(max(int(at + lag_s[0] * fs), 0), min(int(at + lag_s[-1] * fs), size))
            mv[places] += scale * rng.normal(1, unevenness) * np.interp((places - at) / fs, lag_s, shape)
    return mv


def pacing_clock_s(duration_s: float, rng: Generator) -> Floats:
    """The times of a pacemaker that the heart ignores. Some sense a wave now and then, and wait."""
    per_min = rng.triangular(35, 70, 130) if rng.random() < 0.8 else rng.uniform(90, 155)
    intervals_s = np.full(round(3 * duration_s), 60 / per_min)
    intervals_s *= 1 + rng.random(intervals_s.size) * (rng.random(intervals_s.size) < 0.3 * (rng.random() < 0.12))
    times_s = np.cumsum(intervals_s) - rng.uniform(2, 3)
    return np.asarray(times_s[times_s < duration_s])


def _low_passed(mv: Floats, fs: float, blurred_share: float, rng: Generator) -> Floats:
    if rng.random() < blurred_share:
        return np.asarray(ndimage.gaussian_filter1d(mv, rng.uniform(0.004, 0.0068) * fs))
    corner_hz = rng.uniform(32, 48) if rng.random() < 0.55 else log_uniform((48, 250), rng)
    low_pass = signal.butter(rng.choice([1, 2, 2, 4, 4, 6]), corner_hz, fs=fs)
    mv = signal.lfilter(*low_pass, mv)
    return signal.lfilter(*low_pass, mv[::-1])[::-1] if rng.random() < 0.25 else mv  # some are run both ways


def compressions(t: Floats, per_min: float, rng: Generator) -> Floats:
    """Any harmonic may be the largest, and the stroke may change with no pause."""
    if rng.random() < 0.45 and per_min < FASTEST_SMOOTH_PER_MIN:
        return Rescuer.draw(rng, per_min)(t)
    unrest = rng.uniform(0.03, 0.2) if rng.random() < 0.15 else rng.uniform(0.25, 1)
    cycles = _cycles(t, per_min, 0.05 * unrest, rng)
    first, second = (np.interp(cycles % 1, _CYCLE, _stroke(rng), period=1) for _ in range(2))
    if rng.random() < 0.35:
        change = np.clip((t - rng.uniform(4, t[-1] - 3)) / rng.uniform(0.1, 2), 0, 1)
        mv = (1 - change) * first + change * second * log_uniform((0.5, 2), rng)
    else:
        mv = first + second * unrest * rng.uniform(0, 0.5) * wandering(t, rng.uniform(0.2, 1.5), rng)
    depth = np.exp(unrest * rng.uniform(0, 0.25) * wandering(t, per_min / 60, rng))
    heave: Floats = mv * depth + 0.15 * unrest * rng.random() * wandering(t, rng.uniform(1, 8), rng)
    return heave


def _stroke(rng: Generator) -> Floats:
    """One cycle, with an RMS of 1. The others keep some size beside the largest, or it would be a faster rhythm."""
    orders = np.arange(1, rng.integers(3, 10))
    largest = min(rng.choice([1, 2, 3, 4], p=[0.45, 0.35, 0.14, 0.06]), orders[-1])
    sizes = rng.uniform(0.2, 0.9, orders.size) / np.maximum(np.abs(orders - largest), 1) ** rng.uniform(0.6, 2.2)
    sizes[largest - 1] = 1
    shape = sizes @ np.sin(2 * np.pi * (orders[:, None] * _CYCLE + rng.random((orders.size, 1))))
    for _ in range(rng.choice(3, p=[0.45, 0.35, 0.2])):  # jolts, as the chest bottoms out or is let go
        offset = (_CYCLE - rng.random() + 0.5) % 1 - 0.5
        shape += rng.uniform(-6, 6) * np.exp(-0.5 * (offset / log_uniform((0.025, 0.12), rng)) ** 2)
    level: Floats = (shape - shape.mean()) / shape.std()
    return level


def other_chest(mv: Floats, fs: float, rng: Generator) -> Floats:
    """Recorded compressions with the same unsteadiness and another stroke: each harmonic gets a new size and phase."""
    hz = np.fft.rfftfreq(mv.size, 1 / fs)
    knots_hz = np.arange(0, 22, 2.0)
    size, phase = (np.interp(hz, knots_hz, rng.normal(0, spread, knots_hz.size)) for spread in (0.45, 1.2))
    return np.fft.irfft(np.fft.rfft(mv) * np.exp(size + 1j * phase), mv.size)


def tremor(t: Floats, rng: Generator) -> Floats:
    """About 1 from peak to peak."""
    return NOISES["tremor"](Artefact("tremor", hz=rng.uniform(*TREMOR_HZ)), rng)(t)


def running_sway(t: Floats, rng: Generator) -> Floats:
    """About 1 from peak to peak. The left step is not quite the right."""
    steps = 2 * np.pi * _cycles(t, rng.uniform(*RUNNING_PER_MIN), rng.uniform(0, 0.03), rng)
    orders = np.array([1, 0.5, 2, 3])[:, None]
    sizes = np.array([1, *rng.uniform(0, [0.4, 0.6, 0.3]) * (rng.random(3) < 0.7)])
    wave = sizes @ np.sin(orders * steps + rng.uniform(0, 2 * np.pi, orders.shape))
    sway: Floats = wave / np.ptp(wave) * np.exp(rng.uniform(0, 0.25) * wandering(t, rng.uniform(0.3, 3), rng))
    return sway


def pulse_wave(t: Floats, rng: Generator) -> Floats:
    """A plethysmogram or a blood pressure, played in place of the ECG."""
    bpm = rng.uniform(45, 130)
    since_s = _cycles(t, bpm, rng.uniform(0.01, 0.06), rng) % 1 * 60 / bpm
    rise_s, notch_s = rng.uniform(0.08, 0.17), rng.uniform(0.28, 0.42)
    wave = (since_s / rise_s) ** 2 * np.exp(2 - 2 * since_s / rise_s)
    wave += rng.uniform(0.05, 0.5) * np.exp(-0.5 * ((since_s - notch_s) / rng.uniform(0.05, 0.1)) ** 2)
    wave *= np.minimum((60 / bpm - since_s) / 0.1, 1)
    pulse: Floats = wave * (1 + 0.08 * wandering(t, 0.5, rng)) + rng.uniform(0, 0.2) * wandering(t, 0.5, rng)
    return pulse


def slow_fibrillation(t: Floats, rng: Generator) -> Floats:
    """Late in an arrest it is nearly a sine, which waxes and wanes."""
    phase = 2 * np.pi * _cycles(t, rng.uniform(FASTEST_SMOOTH_PER_MIN, 220), rng.uniform(0.02, 0.09), rng)
    wave = np.sin(phase)
    for order in (2, 3):
        wave += rng.uniform(0, 0.3) / order * wandering(t, 0.7, rng) * np.sin(order * phase + rng.uniform(0, 7))
    waves: Floats = wave * np.exp(rng.uniform(0.1, 0.4) * wandering(t, rng.uniform(0.4, 2), rng))
    return waves


def hum(t: Floats, rng: Generator) -> Floats:
    """A railway's is in the band of the ECG. The mains are notched out, but for what strays or is folded back."""
    hz = rng.choice([16.7, 50, 60], p=[0.7, 0.15, 0.15]) * rng.uniform(0.99, 1.01)
    phase = 2 * np.pi * (hz * t + rng.random())
    second, third = rng.choice([0, 0.1]), rng.choice([0, 0.1])
    return np.asarray(np.sin(phase) + second * np.sin(2 * phase + 1) + third * np.sin(3 * phase))


def _cycles(t: Floats, per_min: float, unrest: float, rng: Generator) -> Floats:
    pace = per_min / 60 * (1 + unrest * wandering(t, rng.uniform(0.2, 2), rng))
    return np.asarray(np.cumsum(pace) * (t[1] - t[0]) + rng.random())


def wandering(t: Floats, hz: float, rng: Generator) -> Floats:
    """Noise of about unit size, which takes `hz` new values a second."""
    knots = rng.standard_normal(int(t[-1] * hz) + 2)
    place = t * hz
    index = place.astype(int)
    eased: Floats = knots[index] + (knots[index + 1] - knots[index]) * np.sin(np.pi / 2 * (place - index)) ** 2
    return eased
