"""A whole recording, coarse enough to go into a page."""

import base64
import math
import zlib
from collections import deque
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d

from edge.report.replayed import Replay
from edge.report.strips import MARGIN_S, Strip

RATE_HZ, STEP_MV = 125, 0.02
ABSENT = -(2**15)
_PIECE_S = 300
_PACKED_AT_ONCE = 1 << 20

Levels = NDArray[np.int16]  # a row for each lead, in steps


def outline_of(replay: Replay, leads: int) -> Levels:
    """Of the first `leads`, filtered as the strips are."""
    levels = np.full((leads, math.ceil(replay.run.last_t * RATE_HZ) + 1), ABSENT, np.int16)
    for piece in _pieces(replay):
        t, mv = piece.trace()
        if len(t):
            at = np.arange(round(piece.from_t * RATE_HZ), min(round(piece.to_t * RATE_HZ), levels.shape[1]))
            for row, lead_mv in zip(levels, mv.T, strict=False):
                is_absent = np.interp(at / RATE_HZ, t, np.isnan(lead_mv)) > 0
                smooth_mv = uniform_filter1d(np.nan_to_num(lead_mv), int(replay.fs / RATE_HZ) | 1)
                steps = np.rint(np.interp(at / RATE_HZ, t, smooth_mv) / STEP_MV).clip(ABSENT + 1, -ABSENT - 1)
                row[at] = np.where(is_absent, ABSENT, steps)
    return levels


def _pieces(replay: Replay) -> Iterator[Strip]:
    """Each as soon as it is full, so that one or two are in memory."""
    run = replay.run
    waiting = deque(Strip(run, t, t, min(t + _PIECE_S, run.last_t)) for t in range(0, math.ceil(run.last_t), _PIECE_S))
    for t, mv in replay.blocks():
        while waiting and waiting[0].to_t + MARGIN_S <= t:
            yield waiting.popleft()
        for piece in waiting:
            if piece.from_t - MARGIN_S > t + len(mv) / replay.fs:
                break
            piece.paste(mv, t, replay.fs)
    yield from waiting


def packed(levels: Levels) -> str:
    """One lead's differences, low bytes and then high, deflated and in base64. They wrap round, as do their sums."""
    steps, packer, parts = levels.astype("<i2"), zlib.compressobj(strategy=zlib.Z_RLE), []
    steps[1:] -= levels[:-1]
    for plane in steps.view(np.uint8).reshape(-1, 2).T:
        parts += [packer.compress(part.tobytes()) for part in np.array_split(plane, 1 + len(plane) // _PACKED_AT_ONCE)]
    return base64.b64encode(b"".join([*parts, packer.flush()])).decode()
