"""Synthetic patients, and ways to read what the monitor made of them."""

import numpy as np

from edge import Monitor
from firmware_sim.heart import Heart
from firmware_sim.rhythms import Episode

FS = 250


def story(*parts, fs=FS, seed=1):
    """Each part is the arguments of an Episode: rhythm, seconds, and perhaps a rate and a size."""
    episodes = [Episode(*part) for part in parts]
    return Heart(episodes, fs, seed).read(round(sum(episode.duration_s for episode in episodes) * fs)).mv


def watch(mv, fs=FS, **options):
    return Monitor(fs, **options).push(mv)


def of_type(events, kind):
    return [event for event in events if event.type == kind]


def advice_at(events, t):
    return [event for event in of_type(events, "advice") if event.t <= t][-1]


def verdicts(events):
    """The advice in order, without repeats."""
    given = [event.advice for event in of_type(events, "advice")]
    return [advice for before, advice in zip([None, *given], given, strict=False) if advice != before]


def first_shock_s(events):
    return next((event.t for event in of_type(events, "advice") if event.advice == "shock"), np.inf)


def raised(events):
    """When each alarm was first raised."""
    return {alarm.name: alarm.t for alarm in reversed(of_type(events, "alarm")) if alarm.state == "raised"}


def times_s(duration_s, fs=FS):
    return np.arange(round(duration_s * fs)) / fs
