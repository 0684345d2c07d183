"""Events that earlier releases logged, in today's form. No other module knows what they lacked."""

from itertools import accumulate, pairwise

import numpy as np

from edge.sinks.trend import BREAK
from edge.store.messages import Message


def upgraded(message: Message) -> Message:
    """Raises `LookupError`, `TypeError` or `ValueError` if it is malformed."""
    if message["type"] != "trend" or "beat_ms" in message:
        return message
    # Release 0.1.0 logged the labels of beats without their times, and did not look for compressions.
    letters, at = str(message["aami"]), message["at"]
    at_s = np.linspace(max(0, at - 1), message["t"], len(letters.replace(BREAK, "")), endpoint=False)
    return message | {
        "beat_ms": [round(1000 * (later - earlier)) for earlier, later in pairwise([at, *at_s.tolist()])],
        "without_rr": list(accumulate(map(len, letters.split(BREAK)[:-1]))),
        "timed": False,
        "compressions_per_min": None,
    }
