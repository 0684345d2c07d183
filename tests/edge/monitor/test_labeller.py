"""Optional models take turns, behind the shock models."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge.block import Frame
from edge.models.loader import load_model
from edge.monitor import labeller
from edge.monitor.labeller import MAX_WAIT_FRAMES, Labellers


class EagerFeed:
    """An example for each beat, always in the same array."""

    def __init__(self):
        self.array = np.zeros(1, np.float32)

    def step(self, frame, beats_s):
        for at_s in beats_s:
            self.array[0] = at_s
            yield at_s, [self.array]


@pytest.fixture
def play(monkeypatch):
    """Gives the frame, the moment and the input of each finding of a rhythm model."""
    silent = SimpleNamespace(step=lambda frame, beats_s: [])
    monkeypatch.setattr(labeller, "start_feed", lambda card: EagerFeed() if card.task == "rhythm" else silent)
    card = SimpleNamespace(name="echo", task="rhythm")
    echo = SimpleNamespace(
        card=card, scores=lambda array: {"input": float(array[0])}, label="input", firing=np.zeros(0)
    )
    labellers = Labellers({"beat": load_model("beats"), "rhythm": echo})

    def play(beats_by_frame, busy_frames):
        found = []
        for frame in range(12):
            found += labellers.step(Frame(frame, t=frame), beats_by_frame.get(frame, []), busy=frame in busy_frames)[0]
        return [(one.t, one.at, one.scores["input"]) for one in found]

    return play


def test_they_run_one_to_a_frame_in_the_free_frames_on_the_inputs_as_they_were(play):
    assert play({0: [1], 3: [2, 3]}, busy_frames={3, 5}) == [(0, 1, 1), (4, 2, 2), (6, 3, 3)]


def test_none_waits_for_ever(play):
    assert play({1: [1, 2]}, busy_frames=range(12)) == [(1 + MAX_WAIT_FRAMES, n, n) for n in (1, 2)]
