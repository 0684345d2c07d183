"""The threads may sleep, but never past a sample that could set off an event."""

import threading
from unittest.mock import patch

import numpy as np
import pytest

from edge.signal_path import SignalPath
from edge.sources.base import Samples
from edge.sources.live.backlog import Arrival, Backlog
from edge.sources.live.timing.frame_clock import EARLY_S, FrameClock

SAMPLE = np.zeros(1)


@pytest.mark.parametrize("taken_every", [1, 7, 1000])
@pytest.mark.parametrize("fs", [100, 125, 192, 250, 256, 333.3, 1000])
def test_both_threads_wake_for_the_sample_that_completes_a_frame(fs, taken_every):
    path, backlog = SignalPath(fs), Backlog()
    backlog.set_clock(FrameClock(0, fs, fs))
    reads_s, calls_s, ends_s = [], [], []
    for number in range(round(3 * fs)):
        ends_s += [number / fs for _ in path.feed(SAMPLE)]
        with patch.object(threading.Condition, "notify") as notify:
            backlog.put(Arrival(number / fs, [Samples(SAMPLE)], None))
        calls_s += [number / fs] * notify.call_count
        reads_s.append(backlog.unneeded_until_s)
        if number % taken_every == 0:
            backlog.take(0)  # the rest go on waiting
            backlog.set_clock(FrameClock(number // taken_every + 1, fs, fs))
    assert calls_s == ends_s
    for number, read_s in enumerate(reads_s[: round(2 * fs)]):
        next_end_s = min(end_s for end_s in ends_s if end_s > number / fs)
        assert read_s == pytest.approx(max(next_end_s - EARLY_S, number / fs))


def test_what_completes_no_frame_is_taken_when_the_wait_ends():
    backlog, arrival = Backlog(), Arrival(0.0, [Samples(SAMPLE)], None)
    backlog.set_clock(FrameClock(0, 250, 250))
    late = threading.Timer(0.01, backlog.put, [arrival])
    late.start()
    taken = backlog.take(0.1)
    late.join()
    assert (taken or backlog.take(0)) is arrival


def test_a_fast_board_shortens_the_delay_and_a_burst_forbids_it():
    assert FrameClock(0, 250, 250, speed=4).delay_s(1) == pytest.approx(0.025 - EARLY_S)
    assert FrameClock(0, 250, 250, speed=0.5).delay_s(1) == pytest.approx(0.1 - EARLY_S)
    assert FrameClock(0, 250, 250).delay_s(12) == 0


def test_a_board_at_another_rate_than_the_monitors_completes_frames_in_its_own_time():
    assert [FrameClock(0, 250, 500).after(samples).frames for samples in (49, 50, 100)] == [0, 1, 2]
