"""Fits the network that judges the beat detector's candidates.

A candidate's features depend on the decisions before it. So the network is fitted in rounds, each on what the
detector met with the network of the round before (DAgger, Ross 2011). Some clips are run with a network that is too
eager or too shy, so that it learns to get out of its own mistakes.
"""

import json
from pathlib import Path

import numpy as np
from scipy.special import expit

from edge.arrays import Floats, Floats32
from edge.dsp.perceptron import Perceptron
from edge.dsp.qrs import BeatDetector
from edge.dsp.qrs_features import FEATURES, VERSION
from trainer.data.beat_clips import Clip, ClipMaker
from trainer.progress import progress, say
from trainer.systems.perceptron import activations, fit, untrained

WIDTHS = (64, 32)
ROUNDS = (300, 700, 2000, 4000, 6000, 8000)  # clips in each
STEPS_PER_CLIP = 6
REACH_S = 0.13  # how far a candidate may be from the beat that it stands for
EASY_SHARE = 0.12  # of the candidates that are already judged surely and rightly, so many are kept


def train(data_dir: Path, out_dir: Path, *, seed: int = 0, rounds: tuple[int, ...] = ROUNDS) -> Path:
    """Write `qrs.npz` in `out_dir`."""
    rng = np.random.default_rng(seed)
    maker = ClipMaker(data_dir)
    network = untrained(FEATURES, WIDTHS, rng)
    gathered: list[tuple[Floats32, Floats32, Floats32]] = []
    for number, clips in enumerate(rounds, 1):
        title = f"Round {number} of {len(rounds)}"
        gathered += [_examples(maker.draw(rng), network, rng) for _ in progress(range(clips), title)]
        features, labels, weights = (np.concatenate(column) for column in zip(*gathered, strict=True))
        network = fit(network, features, labels, weights, rng, steps=STEPS_PER_CLIP * clips)
        say(f"{title}: fitted to {len(labels)} candidates")
        if number == 1:
            gathered.clear()  # a random network's mistakes are like no later one's
    out_dir.mkdir(parents=True, exist_ok=True)
    path = out_dir / "qrs.npz"
    card = {"command": f"vigil train qrs --data DIR --seed {seed}", "train_records": maker.records}
    network.save(path, VERSION, json.dumps(card))
    return path


def label(candidates_s: Floats, beats_s: Floats) -> Floats32:
    """1 for the candidate that is nearest to each beat, if it is within reach, and 0 for the rest."""
    labels = np.zeros(candidates_s.size, dtype=np.float32)
    if candidates_s.size and beats_s.size:
        distances_s = np.abs(candidates_s - beats_s[:, None])
        labels[distances_s.argmin(axis=1)[distances_s.min(axis=1) < REACH_S]] = 1
    return labels


def _examples(clip: Clip, network: Perceptron, rng: np.random.Generator) -> tuple[Floats32, Floats32, Floats32]:
    last = network.last.copy()
    if rng.random() < 0.25:
        last[-1] += rng.normal(0, 3)
    candidates_s, features = BeatDetector(clip.fs, network._replace(last=last)).candidates(clip.mv)
    scored = ~np.isnan(features[:, 0]) & (candidates_s > 0.1)
    features, labels = features[scored], label(candidates_s, clip.beats_s)[scored]
    error = np.abs(expit(activations(network, features)[-1][:, 0]) - labels)
    chance = np.clip(error / 0.01, EASY_SHARE, 1).astype(np.float32)
    kept = rng.random(labels.size) < chance
    return features[kept], labels[kept], 1 / chance[kept]
