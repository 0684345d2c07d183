"""The figures that the papers report, in percent, as they go on a card."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from edge.arrays import Floats, Ints

# Keys of a card's `scores`. A card that has the first is in the table of `vigil evaluate systems`.
PUBLISHED = "published"
PAPER_PROTOCOL = "paper_protocol"
UNSEEN_PATIENTS = "unseen_patients"
PATIENT_FOLDS = "patient_folds"
UNSEEN_SVDB = "unseen_svdb"


def accuracy(truth: Ints, called: Ints) -> float:
    return round(100 * float(np.mean(truth == called)), 2)


def figures(truth: Ints, called: Ints, classes: Sequence[str]) -> dict[str, Any]:
    """Accuracy, then plain means over the classes that occur. A class that is never called has no precision: 0."""
    size = len(classes)
    confusion = np.bincount(truth * size + called, minlength=size**2).reshape(size, size)
    right, present, calls = np.diag(confusion), confusion.sum(axis=1), confusion.sum(axis=0)
    by_class: dict[str, Floats] = {
        "sensitivity": right / np.maximum(present, 1),
        "specificity": 1 - (calls - right) / np.maximum(truth.size - present, 1),
        "precision": right / np.maximum(calls, 1),
        "f1": 2 * right / np.maximum(present + calls, 1),
    }
    return {
        "examples": truth.size,
        "accuracy": accuracy(truth, called),
        **{name: round(100 * float(values[present > 0].mean()), 2) for name, values in by_class.items()},
        "classes": {
            classes[label]: {name: round(100 * float(values[label]), 2) for name, values in by_class.items()}
            | {"called": dict(zip(classes, confusion[label].tolist(), strict=True))}
            for label in np.flatnonzero(present).tolist()
        },
    }
