"""Which beats of two lists are the same."""

import numpy as np

from edge.arrays import Floats, Ints

MATCH_S = 0.15


def match(reference_s: Floats, detected_s: Floats) -> tuple[Ints, Ints]:
    """Indexes of the pairs, one to one within 150 ms, the closest first. Both must be in time order."""
    starts = np.searchsorted(detected_s, reference_s - MATCH_S - 1e-9).tolist()
    ends = np.searchsorted(detected_s, reference_s + MATCH_S + 1e-9).tolist()
    near = [(i, j) for i, (start, end) in enumerate(zip(starts, ends, strict=True)) for j in range(start, end)]
    pairs: dict[int, int] = {}
    taken = set()
    for i, j in sorted(near, key=lambda pair: abs(reference_s[pair[0]] - detected_s[pair[1]])):
        if i not in pairs and j not in taken:
            pairs[i] = j
            taken.add(j)
    indexes = np.array(sorted(pairs.items()), dtype=np.int64).reshape(-1, 2)
    return indexes[:, 0], indexes[:, 1]
