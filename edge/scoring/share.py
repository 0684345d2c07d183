"""What every comparison gives: two fractions, which add up over records."""

from collections.abc import Iterable
from typing import NamedTuple


class Share(NamedTuple):
    """Of the reference, how much was `found`; and of what the test `claimed`, how much was `true`."""

    found: float = 0
    present: float = 0
    true: float = 0
    claimed: float = 0

    @property
    def se_percent(self) -> float | None:
        return 100 * self.found / self.present if self.present else None

    @property
    def ppv_percent(self) -> float | None:
        return 100 * self.true / self.claimed if self.claimed else None


def pooled(shares: Iterable[Share]) -> Share:
    return Share(*map(sum, zip(*shares, strict=True)))
