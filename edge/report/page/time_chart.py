"""What the charts of time share: their width, their ticks, and lanes of bars."""

import math
from collections.abc import Iterable

from edge.spans import Span

LEFT, RIGHT = 132, 752
LANE = 12
DAY_S = 86_400
_TICK_STEPS_S = (1, 2, 5, 10, 30, 60, 120, 300, 600, 900, 1800, 3600, 7200, 10_800, 21_600, 43_200)


def tick_step_s(length_s: float) -> int:
    least_s = length_s / 9
    return next((step_s for step_s in _TICK_STEPS_S if step_s >= least_s), DAY_S * math.ceil(least_s / DAY_S))


class TimeChart:
    """Paths by their style, in the order of drawing, and labels. The time axis is at `axis_y`."""

    def __init__(self, axis_y: float) -> None:
        self.axis_y, self.height = axis_y, axis_y + 15
        self.paths: list[tuple[str, str]] = []
        self.labels: list[tuple[float, float, str, str]] = []  # x, y, anchor and words

    def tick(self, x: float, top: float, label: str) -> None:
        self.paths.append(("rule", f"M{x:.1f} {top}V{self.axis_y}"))
        self.labels.append((x, self.axis_y + 11, "middle", label))

    def lane(self, title: str, y: float) -> None:
        self.labels.append((LEFT - 8, y + 8, "end", title))
        self.bars("lane", [(LEFT, RIGHT)], y)

    def bars(self, style: str, spans_x: Iterable[Span], y: float, height: float = LANE - 3) -> None:
        """None is too thin to see."""
        if shapes := dict.fromkeys(f"M{a:.1f} {y}h{max(b - a, 1.2):.1f}v{height}H{a:.1f}z" for a, b in spans_x):
            self.paths.append((style, "".join(shapes)))
