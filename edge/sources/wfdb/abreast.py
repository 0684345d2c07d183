"""A record's signals may lie in different files and segments, so each is read alone, and they are joined here."""

from collections.abc import Generator, Sequence
from contextlib import ExitStack, closing

import numpy as np

from edge.sources.base import Gap, Samples, length

Piece = Samples | Gap


def abreast(leads: Sequence[Generator[Piece, None, None]]) -> Generator[Piece, None, None]:
    """A lead that has a gap or has ended is invalid while another goes on."""
    if len(leads) == 1:
        yield from leads[0]
        return
    with ExitStack() as stack:
        pieces = [next(stack.enter_context(closing(lead)), None) for lead in leads]
        while any(pieces):
            size = min(length([piece]) for piece in pieces if piece)
            if any(isinstance(piece, Samples) for piece in pieces):
                columns = [piece.mv[:size] if isinstance(piece, Samples) else np.full(size, np.nan) for piece in pieces]
                yield Samples(np.column_stack(columns))
            else:
                yield Gap(size)
            pieces = [_after(piece, size) or next(lead, None) for piece, lead in zip(pieces, leads, strict=True)]


def _after(piece: Piece | None, size: int) -> Piece | None:
    if piece is None or length([piece]) == size:
        return None
    return Gap(piece.samples - size) if isinstance(piece, Gap) else Samples(piece.mv[size:])
