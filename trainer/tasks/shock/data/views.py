"""The views of the training clips, as each shock network is shown them."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from edge.arrays import Bools, Floats32
from edge.shock.cycles import CYCLES_SIZE
from edge.shock.history import view_history
from edge.shock.pwv import IMAGE_SHAPE, WINDOW_SAMPLES, Pwv
from edge.shock.span import HISTORY_SAMPLES, SPAN_SAMPLES, scale_span
from trainer.fitting import Batches
from trainer.frame.examples import Examples
from trainer.tasks.shock.data.labels import BEATLESS, FLAT, NOISE, NORMAL, ORGANISED, OTHER, SITUATIONS, VF, VT

_SIGNS = np.array([-1, 1], dtype=np.float32)


def window_images(windows_mv: Floats32) -> Floats32:
    pwv, images = Pwv(), np.empty((len(windows_mv), *IMAGE_SHAPE), dtype=np.float32)
    for window_mv, image in zip(windows_mv, images, strict=True):
        image[:] = pwv.image(window_mv)
    return images


def _scaled(views_mv: Floats32) -> Floats32:
    scaled = np.empty_like(views_mv)
    for view_mv, out in zip(views_mv, scaled, strict=True):
        scale_span(view_mv, out)
    return scaled


def _with_cycles(views_mv: Floats32) -> list[Floats32]:
    inputs = [np.empty_like(views_mv), np.empty((len(views_mv), CYCLES_SIZE), np.float32)]
    for example in zip(views_mv, *inputs, strict=True):
        view_history(*example)
    return inputs


@dataclass(frozen=True)
class View:
    task: str
    samples: int
    labels: str  # the name of their array among the examples
    class_labels: tuple[int, ...]  # the label bits behind each class, in the contract's order
    transform: Callable[[Floats32], Floats32 | list[Floats32]]

    def batches(self, examples: Examples, size: int) -> Batches:
        labels, ends = examples[self.labels], examples["ends"]
        places = np.flatnonzero(labels)

        def batch(rng: np.random.Generator) -> tuple[Floats32 | list[Floats32], Bools]:
            chosen = np.unravel_index(rng.choice(places, size), labels.shape)
            # Zeros come first, as in a monitor that has just begun.
            traces_mv = np.pad(examples.take("traces_mv", chosen[0]), ((0, 0), (self.samples, 0)))
            views_mv = sliding_window_view(traces_mv, self.samples, 1)[np.arange(size), ends[chosen]]
            allowed = labels[chosen][:, None] & np.array(self.class_labels) > 0
            return self.transform(rng.choice(_SIGNS, (size, 1)) * views_mv), allowed

        return batch


WINDOW = View("window", WINDOW_SAMPLES, "rhythms", (NORMAL, OTHER | FLAT, VT, VF), window_images)
SPAN = View("span", SPAN_SAMPLES, "rhythms", (ORGANISED, VT, VF, NOISE, BEATLESS), _scaled)
HISTORY = View("compressions", HISTORY_SAMPLES, "situations", SITUATIONS, _with_cycles)
