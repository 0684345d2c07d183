"""`vigil train clustnet`: Fuzz-ClustNet (Kumar 2023), on the five AAMI classes."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from edge.annotations.marks import AAMI_SYMBOLS
from edge.arrays import Bools, Floats, Floats32
from edge.beats.feeds import Feed
from edge.errors import InputError
from edge.models.card import Input
from edge.monitor.model_choice import BEAT_IMAGE, CHRISTOV_BEAT_IMAGE
from edge.papers.kumar.beat_image import draw_beats
from edge.papers.kumar.feeds import ChristovCurveFeed, CurveFeed
from trainer.fitting import Batches
from trainer.fuzzy.cmeans import CMeansClassifier
from trainer.papers.beat_system import BeatLearner, BeatSystem, Tuned, in_blocks, random_split, train_system
from trainer.papers.beats import Beats, annotated_source
from trainer.papers.kumar.network import STRIDES, augment, clustnet_network
from trainer.papers.scores import PAPER_PROTOCOL
from trainer.recipe import Job, Recipe, section
from trainer.search.optimiser import minimise, random_search
from trainer.tf import keras, tf

DETECTORS: dict[str, tuple[tuple[Input, ...], type[Feed]]] = {
    "vigil": (BEAT_IMAGE, CurveFeed),
    "christov": (CHRISTOV_BEAT_IMAGE, ChristovCurveFeed),
}
TEST_SHARE = 0.2

# What is searched: lowest, highest, and the plain c-means that it starts from.
HEAD_SETTINGS = {"clusters_per_class": (1.0, 5.0, 1.0), "fuzzifier": (1.3, 2.0, 2.0), "balance": (0.0, 1.0, 1.0)}


def train(job: Job) -> None:
    published = {"source": "Kumar 2023", "accuracy": 98.66, "precision": 98.92, "sensitivity": 93.88, "f1": 96.34}
    system = clustnet(
        job.recipe, {name: name for name in AAMI_SYMBOLS}, published, "Q is a paced or unclassifiable beat."
    )
    train_system(system, annotated_source(job.data_dir, AAMI_SYMBOLS), job)


def clustnet(recipe: Recipe, aami: Mapping[str, str], published: Mapping[str, Any], notes: str) -> BeatSystem:
    if recipe["detector"] not in DETECTORS:
        raise InputError(f"there is no detector '{recipe['detector']}': choose from {', '.join(DETECTORS)}")
    if recipe["network.stride"] not in STRIDES:
        raise InputError(f"network.stride is {recipe['network.stride']}: choose from {', '.join(map(str, STRIDES))}")
    inputs, feed = DETECTORS[recipe["detector"]]
    return BeatSystem(
        inputs=inputs,
        aami=aami,
        feed=feed,
        learner=Clustnet,
        protocols={PAPER_PROTOCOL: random_split(TEST_SHARE)},
        published=published,
        notes=f"For comparing methods: it raises no alarm. {notes}",
        expand=_images,
    )


class Clustnet(BeatLearner):
    network_code = ("edge/papers/kumar", "trainer/papers/kumar")

    def network(self) -> Any:
        return clustnet_network(self.classes, section(self.recipe, "network"))

    def batches(self, examples: Beats) -> Batches:
        settings = section(self.recipe, "network")
        draw = examples.sampler(settings["balance"])

        def batch(rng: np.random.Generator) -> tuple[Floats32, Bools]:
            beats = draw(settings["batch"], rng)
            return draw_beats(augment(beats.arrays[0], settings, rng)), beats.allowed()

        return batch

    def finish(self, network: Any, training: Beats, validation: Beats, rng: np.random.Generator) -> Tuned:
        recipe, seed = self.recipe, self.recipe["seed"]
        body = keras.Model(network.input, network.get_layer("features").output)
        traced = tf.function(lambda images: body(images, training=False), autograph=False, reduce_retracing=True)
        clustered = training.take(training.of_each_class(recipe["head.examples"] // len(training.classes) + 1, rng))
        judged = validation.take(rng.permutation(len(validation))[: recipe["search.examples"]])
        features, judged_features = (in_blocks(traced, _images, beats) for beats in (clustered, judged))

        def head_at(point: Floats) -> CMeansClassifier:
            clusters, fuzzifier, balance = point
            weights = training.counts() ** (1 - balance) / clustered.counts()
            return CMeansClassifier(int(clusters), fuzzifier, seed).fit(
                features, clustered.labels, weights[clustered.labels]
            )

        def error(point: Floats) -> float:
            return float(np.mean(head_at(point).predict(judged_features) != judged.labels))

        low, high, start = np.array(list(HEAD_SETTINGS.values())).T
        result = minimise(random_search, error, low, high, recipe["search.budget"], seed, start)
        head = head_at(result.point)
        search = {
            "method": "random search",
            "budget": recipe["search.budget"],
            "validation_error_before": round(result.start_cost, 4),
            "validation_error": round(result.cost, 4),
            "found": dict(zip(HEAD_SETTINGS, [head.clusters_per_class, *result.point[1:].round(2)], strict=True)),
        }
        names = [f"feature {index}" for index in range(features.shape[1])]
        return Tuned(traced, head=head, feature_names=names, untuned_head=head_at(start), search=search)


def _images(curves_mv: Floats32) -> list[Floats32]:
    return [draw_beats(curves_mv)]
