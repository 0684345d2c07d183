"""One model call as an event."""

from collections.abc import Mapping

from edge.arrays import Floats32
from edge.events import Finding
from edge.models.loader import Model


def finding(model: Model, t: float, at: float, *inputs: Floats32, aami: Mapping[str, str] | None = None) -> Finding:
    """`at` is already rounded to the millisecond. `aami` gives the AAMI class of each class of a beat model."""
    scores, rule = model.scores(*inputs), int(model.firing.argmax()) if model.firing.size else None
    card, label = model.card, model.label
    return Finding(t, card.name, card.task, at, label, scores, rule, aami[label] if aami else None)
