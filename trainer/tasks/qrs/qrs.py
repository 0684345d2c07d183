"""Fits the network that judges the beat detector's candidates.

A candidate's features depend on the decisions before it. So the network is fitted in rounds, each on what the
detector met with the network of the round before (DAgger, Ross 2011). Some clips are run with a network that is too
eager or too shy, so that it learns to get out of its own mistakes.
"""

from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import expit

from edge.arrays import Floats, Floats32
from edge.dsp.perceptron import Perceptron, digest
from edge.models.card import Card, Input
from edge.qrs.detector import BeatDetector
from edge.qrs.features import FEATURES, VERSION
from trainer.cache import Arrays, cached_arrays, fingerprint
from trainer.datasets.clip import Clip
from trainer.datasets.records import record_id
from trainer.frame.learner import stamped
from trainer.progress import progress, say
from trainer.recipe import Job
from trainer.tasks.qrs.maker import QrsClipMaker
from trainer.tasks.qrs.network import PerceptronLearner, activations, as_perceptron, save, untrained

REACH_S = 0.13  # how far a candidate may be from the beat that it stands for
EASY_SHARE = 0.12  # of the candidates that are already judged surely and rightly, so many are kept
CARD = Card("qrs", "qrs", (Input("qrs_candidate", VERSION, (FEATURES,)),), ("no_beat", "beat"))
_CODE = ("edge/dsp", "edge/qrs", "firmware_sim", "trainer/datasets", "trainer/tasks/qrs")


def train(job: Job) -> None:
    recipe, seed, maker = job.recipe, job.recipe["seed"], QrsClipMaker(job.data_dir)
    network = untrained(FEATURES, (recipe["network.first"], recipe["network.second"]), np.random.default_rng(seed))
    gathered: list[Arrays] = []
    for number in range(1, recipe["rounds"] + 1):
        clips, title = recipe["first_clips"] * 2 ** (number - 1), f"Round {number} of {recipe['rounds']}"
        made_from = fingerprint(maker.records), digest(network, ""), clips, seed, number
        make = partial(_round, maker, network, progress(range(clips), title), np.random.default_rng([seed, number]))
        gathered.append(cached_arrays("qrs-examples", make, made_from, code=_CODE))
        examples = _joined(gathered)
        steps = {"network.steps": recipe["network.steps_per_clip"] * clips}
        learner = PerceptronLearner(replace(job, recipe=recipe | steps), network)
        checkpoint = learner.checkpoint("qrs", made_from, float(examples["weights"].sum()))
        network = as_perceptron(learner.fit(learner.batches(examples), checkpoint, title))
        say(f"{title}: fitted to {len(examples['labels'])} candidates")
        if number == 1:
            gathered.clear()  # a random network's mistakes are like no later one's
        if number == recipe["model_labels_after_round"]:
            maker.add_model_labelled(network)
    network.last[-1] -= recipe["caution"]
    path, size_bytes = job.model_path.with_suffix(".npz"), sum(layer.nbytes for layer in network)
    records = tuple(sorted(map(record_id, maker.records)))
    save(network, path, replace(stamped(CARD, job), train_records=records, size_bytes=size_bytes))
    say(f"Wrote {path}. To use it, put it in place of edge/models/qrs.npz.")


def label(candidates_s: Floats, beats_s: Floats) -> Floats32:
    """1 for the candidate that is nearest to each beat, if it is within reach, and 0 for the rest."""
    labels = np.zeros(candidates_s.size, dtype=np.float32)
    if candidates_s.size and beats_s.size:
        distances_s = np.abs(candidates_s - beats_s[:, None])
        labels[distances_s.argmin(axis=1)[distances_s.min(axis=1) < REACH_S]] = 1
    return labels


def _round(maker: QrsClipMaker, network: Perceptron, clips: Iterable[int], rng: np.random.Generator) -> Arrays:
    return _joined([_examples(maker.draw(rng), network, rng) for _ in clips])


def _joined(parts: list[Arrays]) -> Arrays:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def _examples(clip: Clip, network: Perceptron, rng: np.random.Generator) -> Arrays:
    last = network.last.copy()
    if rng.random() < 0.25:
        last[-1] += rng.normal(0, 3)
    candidates_s, features = BeatDetector(clip.fs, network._replace(last=last)).candidates(clip.mv)
    scored = ~np.isnan(features[:, 0]) & (candidates_s > 0.1)
    features, labels = features[scored], label(candidates_s, clip.beats_s)[scored]
    error = np.abs(expit(activations(network, features)[-1][:, 0]) - labels)
    chance = np.clip(error / 0.01, EASY_SHARE, 1).astype(np.float32)
    kept = rng.random(labels.size) < chance
    return {"features": features[kept], "labels": labels[kept], "weights": 1 / chance[kept]}
