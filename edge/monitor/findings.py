"""One model call as an event."""

from edge.arrays import Floats32
from edge.events import Finding
from edge.models.loader import Model


def finding(model: Model, t: float, at: float, *inputs: Floats32) -> Finding:
    memberships, rule = model.run(*inputs)
    card = model.card
    scores = {name: round(value, 3) for name, value in zip(card.classes, memberships.tolist(), strict=True)}
    return Finding(t, card.name, card.task, round(at, 3), max(scores, key=scores.__getitem__), scores, rule)
