"""`vigil train polar`: the Fuzzy-CNN of Davani 2026, on seven classes of beat."""

from functools import partial
from typing import Any

import numpy as np

from edge.annotations.marks import AAMI_SYMBOLS
from edge.arrays import Bools, Floats32
from edge.errors import InputError
from edge.models.file import read_model_file, update_card
from edge.monitor.model_choice import POLAR_VIEW
from edge.papers.davani.feed import CycleFeed
from edge.papers.davani.polar import IMAGE_SHAPE, INTERVALS, draw
from trainer.fitting import Batches
from trainer.fuzzy.tsk import TskClassifier
from trainer.papers.beat_system import BeatLearner, BeatSystem, Tuned, in_blocks, random_split, train_system
from trainer.papers.beats import Beats, annotated_source
from trainer.papers.davani.network import CONVOLUTIONS, head_inputs, polar_network
from trainer.papers.davani.periods import compare_searches, first_segments
from trainer.papers.scores import PAPER_PROTOCOL
from trainer.recipe import Job
from trainer.search.optimiser import random_search
from trainer.search.puma import puma
from trainer.tf import tf

SYMBOLS = {**AAMI_SYMBOLS, "N": "NejB", "LBBB": "L", "RBBB": "R"}
AAMI = {name: name if name in AAMI_SYMBOLS else "N" for name in SYMBOLS}
TEST_SHARE = 0.15


def train(job: Job) -> None:
    recipe, filters = job.recipe, job.recipe["network.filters"]
    if len(filters) != len(CONVOLUTIONS) or not all(type(count) is int and 0 < count <= 1024 for count in filters):
        raise InputError(f"network.filters is {filters}: give {len(CONVOLUTIONS)} whole numbers from 1 to 1024")
    system = BeatSystem(
        inputs=POLAR_VIEW,
        aami=AAMI,
        feed=CycleFeed,
        learner=Polar,
        protocols={PAPER_PROTOCOL: random_split(TEST_SHARE)},
        published={"source": "Davani 2026", "accuracy": 99.71, "precision": 97.18, "sensitivity": 97.87, "f1": 96.85},
        notes="For comparing methods: it raises no alarm. Q is a paced or unclassifiable beat.",
        expand=with_images,
    )
    source = annotated_source(job.data_dir, SYMBOLS)
    train_system(system, source, job)

    segments = first_segments(source.paths, recipe["search.period_segments"])
    searches = {"period_search": compare_searches(segments, recipe["search.period_budget"])}
    update_card(job.model_path, scores=read_model_file(job.model_path)[1].scores | searches)


class Polar(BeatLearner):
    network_code = ("edge/papers/davani", "trainer/papers/davani")

    def network(self) -> Any:
        return polar_network(self.classes, self.recipe["network.filters"], self.recipe["network.dropout"])

    def batches(self, examples: Beats) -> Batches:
        draw_beats = examples.sampler(self.recipe["network.balance"])

        def batch(rng: np.random.Generator) -> tuple[list[Floats32], Bools]:
            beats = draw_beats(self.recipe["network.batch"], rng)
            cycles, intervals = beats.arrays
            gains = rng.uniform(0.85, 1.1, (len(beats), 1, 1)).astype(np.float32)
            jitter = 0.02 * rng.standard_normal(intervals.shape, np.float32)
            return with_images(gains * cycles, intervals + jitter), beats.allowed()

        return batch

    def finish(self, network: Any, training: Beats, validation: Beats, rng: np.random.Generator) -> Tuned:
        recipe, seed = self.recipe, self.recipe["seed"]
        budget = recipe["search.budget"]
        forward = tf.function(partial(head_inputs, network), autograph=False, reduce_retracing=True)

        fitted = training.take(training.of_each_class(recipe["head.examples"] // self.classes + 1, rng))
        weights = (training.counts() ** (1 - recipe["network.balance"]) / fitted.counts())[fitted.labels]
        head = TskClassifier(recipe["head.rules"], random_state=seed)
        head.fit(in_blocks(forward, with_images, fitted), fitted.labels, weights)

        judged = validation.take(rng.permutation(len(validation))[: recipe["search.examples"]])
        held_out = in_blocks(forward, with_images, judged), judged.labels
        tuned, result = head.tuned(*held_out, puma, budget, seed)
        search = {
            "method": "Puma",
            "budget": budget,
            "validation_loss_before": round(result.start_cost, 4),
            "validation_loss": round(result.cost, 4),
            "validation_loss_by_random_search": round(head.tuned(*held_out, random_search, budget, seed)[1].cost, 4),
        }
        names = [*(f"vote for {name}" for name in training.classes), *INTERVALS]
        return Tuned(forward, head=tuned, feature_names=names, untuned_head=head, search=search)


def with_images(cycles: Floats32, intervals: Floats32) -> list[Floats32]:
    images = np.zeros((len(cycles), *IMAGE_SHAPE), np.float32)
    for both, image in zip(cycles, images, strict=True):
        draw(both, image)
    return [images, intervals]
