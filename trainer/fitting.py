"""Gradient training that is seeded, checkpointed and resumable."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Bools, Floats32
from trainer.muon import Muon
from trainer.output import save_arrays
from trainer.progress import progress, say
from trainer.tf import keras, tf

# One batch from a generator: the network's input, and for each example the classes that it may be in. Either is a list
# if the network has several inputs or softmaxes. A row that allows no class teaches that softmax nothing.
Batches = Callable[[np.random.Generator], tuple[Floats32 | list[Floats32], Bools | list[Bools]]]

CHECKPOINT_STEPS = 250


@dataclass(frozen=True)
class Schedule:
    steps: int
    learning_rate: float
    weight_decay: float = 0.02
    wrong_labels: float = 0.0  # a label that the network finds less likely than this counts for little
    label_smoothing: float = 0.01
    muon_rate: float = 0.0  # with one, Muon fits the hidden layers' kernels, and AdamW the rest


def fit(build: Callable[[], Any], batches: Batches, schedule: Schedule, seed: int, checkpoint: Path, title: str) -> Any:
    """Train the Keras model that `build` makes, which gives logits, and return it.

    A run that finds `checkpoint` goes on from it, and ends with the weights it would have had without the break.
    """
    keras.utils.set_random_seed(seed)
    network = build()
    optimizers = _optimizers(network, schedule)
    state = [*network.variables, *(variable for optimizer, _ in optimizers for variable in optimizer.variables)]
    checkpoint = checkpoint.with_suffix(".npz")
    done = _restore(checkpoint, state)
    if 0 < done < schedule.steps:
        say(f"{title}: resuming at step {done} of {schedule.steps}")

    def train_step(inputs: Any, allowed: Any) -> None:
        with tf.GradientTape() as tape:
            outputs = zip(tf.nest.flatten(network(inputs, training=True)), tf.nest.flatten(allowed), strict=True)
            loss = tf.add_n([_loss(logits, classes, schedule) for logits, classes in outputs])
        gradients = tape.gradient(loss, [variables for _, variables in optimizers])
        for (optimizer, variables), own in zip(optimizers, gradients, strict=True):
            optimizer.apply(own, variables)

    traced = tf.function(train_step, autograph=False)
    for step in progress(range(done, schedule.steps), title):
        traced(*batches(np.random.default_rng([seed, step])))
        if (step + 1) % CHECKPOINT_STEPS == 0 or step + 1 == schedule.steps:
            save_arrays(checkpoint, *(variable.numpy() for variable in state), step=step + 1)
    return network


def predict(network: Any, inputs: Floats32 | list[Floats32], batch: int = 256) -> Floats32:
    """Several outputs come side by side."""
    arrays = tf.nest.flatten(inputs)

    def forward(*parts: Any) -> Any:
        return tf.concat(tf.nest.flatten(network(list(parts) if len(parts) > 1 else parts[0], training=False)), -1)

    traced = tf.function(forward, autograph=False, reduce_retracing=True)
    starts = range(0, len(arrays[0]), batch)
    return np.concatenate([traced(*(array[start : start + batch] for array in arrays)) for start in starts])


def _optimizers(network: Any, schedule: Schedule) -> list[tuple[Any, list[Any]]]:
    """Each with the variables that it fits."""

    def rate(highest: float) -> Any:
        warm_up = max(schedule.steps // 20, 1)
        decay = max(schedule.steps - warm_up, 1)
        return keras.optimizers.schedules.CosineDecay(0.0, decay, warmup_target=highest, warmup_steps=warm_up)

    variables = network.trainable_variables
    kernels = [variable for variable in variables if variable.ndim > 1][:-1] if schedule.muon_rate else []
    others = [variable for variable in variables if id(variable) not in map(id, kernels)]
    optimizers = [(keras.optimizers.AdamW(rate(schedule.learning_rate), weight_decay=schedule.weight_decay), others)]
    if kernels:
        optimizers.append((Muon(rate(schedule.muon_rate), schedule.weight_decay), kernels))
    for optimizer, own in optimizers:
        optimizer.build(own)
    return optimizers


def _loss(logits: Any, allowed: Any, schedule: Schedule) -> Any:
    """Cross-entropy against a set of classes: only their summed probability counts."""
    log_shares = tf.nn.log_softmax(logits)
    log_allowed = tf.reduce_logsumexp(tf.where(allowed, log_shares, -1e4), axis=1)
    if schedule.wrong_labels:
        log_allowed = tf.math.log(tf.exp(log_allowed) + schedule.wrong_labels)
    losses = -log_allowed - schedule.label_smoothing * tf.reduce_mean(log_shares, axis=1)
    return tf.reduce_mean(tf.where(tf.reduce_any(allowed, axis=1), losses, 0.0))


def _restore(checkpoint: Path, state: list[Any]) -> int:
    if not checkpoint.is_file():
        return 0
    with np.load(checkpoint) as saved:
        for index, variable in enumerate(state):
            variable.assign(saved[f"arr_{index}"])
        return int(saved["step"])
