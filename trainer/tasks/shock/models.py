"""The three networks behind the shock advice, as tasks of the common frame."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from edge.arrays import Floats32
from edge.models.card import Card
from edge.monitor.model_choice import CONTRACTS
from trainer.cache import SIGNAL_PATH_CODE, Arrays
from trainer.datasets.leads import noise_records
from trainer.fitting import Batches
from trainer.frame.examples import Examples
from trainer.frame.task import Task
from trainer.frame.training import GROUPS
from trainer.tasks.shock.data.examples import cut_spans, cut_windows, make_examples
from trainer.tasks.shock.data.leads import shock_records
from trainer.tasks.shock.data.views import HISTORY, SPAN, WINDOW, View
from trainer.tasks.shock.networks import compressions_network, span_network, window_network
from trainer.tf import keras

ORDINARY_SHARE = 0.8


class ShockTask(Task):
    examples_code: tuple[str, ...] = (
        *("edge/dsp", "edge/quality/input_check.py", "edge/shock/measures.py"),
        *("firmware_sim", "trainer/datasets", "trainer/tasks/shock/data"),
    )
    network_code = (
        "edge/shock/cycles.py",
        "edge/shock/history.py",
        "edge/shock/pwv.py",
        "edge/shock/span.py",
        "trainer/tasks/shock/networks.py",
    )
    name: str
    view: View

    def card(self) -> Card:
        return Card(self.name, self.view.task, *CONTRACTS[self.view.task])

    def records(self) -> list[Path]:
        return shock_records(self.data_dir)

    def shared_records(self) -> list[Path]:
        return noise_records(self.data_dir)

    def examples(self, records: list[Path], rng: np.random.Generator) -> Iterable[Arrays]:
        cut = cut_windows if self.view is WINDOW else cut_spans
        return make_examples(self.data_dir, records, max(self.recipe["data.clips"] // GROUPS, 1), cut, rng)

    def batches(self, examples: Examples) -> Batches:
        return self.view.batches(examples, self.recipe["network.batch"])


class PwvTask(ShockTask):
    name, view = "pwv", WINDOW
    examples_code = (*ShockTask.examples_code, *SIGNAL_PATH_CODE, "edge/shock/marks.py")  # windows begin at beats

    def network(self) -> Any:
        return window_network()


class SpanTask(ShockTask):
    name, view = "span", SPAN

    def network(self) -> Any:
        return span_network()


class CompressionsTask(ShockTask):
    name, view, examples_name = "compressions", HISTORY, "span"

    def network(self) -> Any:
        return compressions_network()

    def calibration(self, network: Any, inputs: list[Floats32]) -> list[Floats32]:
        """A few odd traces would stretch the ranges fourfold, and leave the rest few codes. They saturate instead."""
        rectified = [layer.output for layer in network.layers if isinstance(layer, keras.layers.ReLU)]
        outputs = keras.Model(network.input, rectified)(inputs)
        peaks = np.array([np.reshape(output, (len(output), -1)).max(axis=1) for output in outputs])
        oddness = (peaks / np.median(peaks, axis=1, keepdims=True)).max(axis=0)
        return [array[oddness <= np.quantile(oddness, ORDINARY_SHARE)] for array in inputs]
