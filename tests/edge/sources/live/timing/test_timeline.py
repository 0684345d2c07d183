"""Rates, gaps and silence on a live port, with a made-up clock."""

from types import SimpleNamespace

import numpy as np
import pytest

from edge.sources.base import Fault, Gap, Samples
from edge.sources.boards.tally import Tally
from edge.sources.live.backlog import MAX_WAIT_S, Arrival, Backlog
from edge.sources.live.timing.pace import Pace
from edge.sources.live.timing.timeline import Timeline
from tests.boards import faults, joined

TICK_S = 0.016


class Run:
    """A board whose every sample is the time at which it was taken."""

    def __init__(self, stated=None, usual=None, counter=0, states_rate=False):
        self.board = SimpleNamespace(usual_hz=usual, counter_samples=counter, states_rate=states_rate)
        self.board.note_rate = lambda hz: None
        self.pace = Pace("port", stated)
        self.timeline = Timeline(self.pace, Tally(), 0.0)
        self.readings, self.fault_times_s = [], []
        self.held_packets = 0
        self._now_s = self._sampled_s = 0.0
        self._waiting, self._lost = [], 0
        self._jitter = np.random.default_rng(0)

    def play(self, seconds, hz, fate="sent"):
        for _ in range(round(seconds / TICK_S)):
            self._now_s += TICK_S
            times = self._sampled_s + np.arange(1, int((self._now_s - self._sampled_s) * hz) + 1) / hz
            self._sampled_s += len(times) / hz
            self._lost += len(times) * (fate == "lost")
            self._waiting += [] if fate == "lost" else list(times)
            self._note(self._send() if fate == "sent" and self._waiting else self.timeline.tick(self._now_s))
        return self

    def packets(self, count, hz, packet_s, late_s=0.0, lost=(), is_timed=False):
        """Each is sent when it is full, and is up to `late_s` on the way."""
        for number in range(count):
            times = self._sampled_s + np.arange(1, round(packet_s * hz) + 1) / hz
            self._sampled_s = times[-1]
            at_s = times[-1] + self._jitter.uniform(0, late_s)
            while self._now_s + 0.1 < at_s:
                self._now_s += 0.1
                self._note(self.timeline.tick(self._now_s))
            if number in lost:
                self._lost += len(times)
                continue
            counted = self._lost if is_timed else self._lost % (self.board.counter_samples or 1)
            self._now_s, self._lost = at_s, 0
            pieces = [Gap(counted)] * bool(counted) + [Samples(times)]
            self._note(self.timeline.take(Arrival(at_s, pieces, self.board, is_timed=is_timed)))
            self.held_packets += self.timeline.is_holding
        return self

    def mark(self, seconds, hz):
        for _ in range(round(seconds * hz)):
            self._now_s = self._sampled_s = self._now_s + 1 / hz
            self._note(self.timeline.take(Arrival(self._now_s, [Samples(np.zeros(1), lead_off=True)], self.board)))
        return self

    def restart_counter(self):
        self._lost += 100

    def _send(self):
        counted = self._lost % self.board.counter_samples if self.board.counter_samples else 0
        pieces = [Gap(counted)] * bool(counted) + [Samples(np.array(self._waiting[:200]))]
        self._waiting, self._lost = self._waiting[200:], 0
        return self.timeline.take(Arrival(self._now_s + self._jitter.uniform(0, 0.01), pieces, self.board))

    def _note(self, readings):
        self.readings += readings
        self.fault_times_s += [self._now_s for reading in readings if isinstance(reading, Fault)]

    def drift_s(self, after_s=0):
        """How far the monitor's time strays from the true time of its samples."""
        true_s = joined(self.readings)
        error_s = (true_s - np.arange(len(true_s)) / self.pace.fix_fs())[np.isfinite(true_s) & (true_s > after_s)]
        return np.ptp(error_s)


@pytest.mark.parametrize(("hz", "usual", "fs"), [(192, None, 192), (125, 250, 125), (251, 250, 250), (98, None, 100)])
def test_with_no_rate_stated_the_measured_one_is_used_from_the_first_sample(hz, usual, fs):
    run = Run(usual=usual).play(10, hz)
    assert run.pace.fix_fs() == pytest.approx(fs, abs=1)
    assert joined(run.readings)[0] == pytest.approx(1 / hz)
    assert (faults(run.readings), run.drift_s() < 0.1) == ([], True)


def test_a_rate_that_drifts_is_followed():
    run = Run().play(6, 192).play(30, 160)
    assert faults(run.readings) == []
    assert run.drift_s(after_s=18) < 0.4


@pytest.mark.parametrize(("hz", "inflates"), [(240, None), (260, None), (234, True), (266, False), (1000, False)])
def test_a_stated_rate_is_kept_and_an_error_over_five_per_cent_is_a_fault(hz, inflates):
    run = Run(stated=250).play(4.2, hz)
    expected = [] if inflates is None else [Fault("sample_rate", True, inflates)]
    assert [reading for reading in run.readings if isinstance(reading, Fault)] == expected
    assert len(joined(run.readings)) == pytest.approx(4.2 * hz, rel=0.01)


def test_a_board_at_half_the_stated_rate_does_not_double_the_pulse():
    run = Run(stated=250).play(10, 125)
    assert faults(run.readings) == [("sample_rate", True)]
    assert run.fault_times_s[0] < 1.5
    assert run.drift_s(after_s=1.5) < 0.1


def test_the_fault_ends_when_the_rate_comes_right():
    assert faults(Run(stated=250).play(5, 220).play(12, 250).readings) == [
        ("sample_rate", True),
        ("sample_rate", False),
    ]


@pytest.mark.parametrize(("hz", "states_rate"), [(1000, False), (500, True)])
def test_a_sped_up_replay_is_played_at_the_boards_own_rate(hz, states_rate):
    run = Run(usual=250, states_rate=states_rate).play(5, hz)
    assert (run.pace.hz, faults(run.readings)) == (250, [("sample_rate", True)])


@pytest.mark.parametrize("counter", [0, 16, 256])
@pytest.mark.parametrize("seconds", [0.3, 1.1, 2.05, 30])
def test_time_stays_true_across_a_loss(counter, seconds):
    run = Run(stated=250, counter=counter).play(3, 250).play(seconds, 250, "lost").play(5, 250)
    assert run.drift_s() < (1e-6 if counter and seconds < 1.2 else 0.03)
    assert faults(run.readings) == [("sensor_lost", True), ("sensor_lost", False)] * (seconds > 2)
    assert all(at_s < 3 + 2 for at_s in run.fault_times_s[:1])


@pytest.mark.parametrize("counter", [0, 256])
def test_bytes_that_are_only_late_leave_no_gap(counter):
    run = Run(stated=250, counter=counter).play(3, 250).play(1.2, 250, "late").play(5, 250)
    assert not np.isnan(joined(run.readings)).any()
    assert faults(run.readings) == []


@pytest.mark.parametrize("counter", [0, 256])
@pytest.mark.parametrize(("packet_s", "late_s"), [(0.2, 0.1), (0.5, 0.25), (1, 0.3)])
def test_long_packets_that_come_unevenly_are_no_gaps_and_no_wrong_rate_and_none_waits(packet_s, late_s, counter):
    run = Run(stated=250, counter=counter).packets(300, 250, packet_s, late_s)
    assert (faults(run.readings), run.held_packets, run.drift_s() < 1e-6) == ([], 0, True)
    assert np.isfinite(joined(run.readings)).sum() == len(joined(run.readings)) == 300 * packet_s * 250


def test_the_rate_of_long_packets_is_measured_and_a_wrong_one_is_still_a_fault():
    assert Run().packets(60, 200, 0.5, 0.15).pace.hz == pytest.approx(200, rel=0.025)
    assert faults(Run(stated=250).packets(30, 220, 0.5, 0.15).readings) == [("sample_rate", True)]


@pytest.mark.parametrize(("counter", "is_timed", "error_s"), [(0, False, 0.1), (256, False, 1e-6), (0, True, 1e-6)])
def test_lost_packets_are_gaps_and_two_in_a_row_are_no_lost_sensor(counter, is_timed, error_s):
    run = Run(stated=250, counter=counter).packets(40, 250, 0.5, 0.05, lost={12, 20, 21}, is_timed=is_timed)
    assert (faults(run.readings), run.drift_s() < error_s) == ([], True)


@pytest.mark.parametrize("packet_s", [0.04, 0.56, 1])
def test_packets_that_stop_are_a_lost_sensor_within_three_seconds(packet_s):
    run = Run(stated=250).packets(20, 250, packet_s).play(3, 250, "lost")
    assert faults(run.readings) == [("sensor_lost", True)]


def test_a_counter_that_restarts_does_not_stretch_the_gap():
    run = Run(stated=250, counter=256).play(3, 250).play(0.4, 250, "lost")
    run.restart_counter()
    assert run.play(3, 250).drift_s() < 0.03


def test_a_board_that_comes_late_is_fitted_to_the_monitors_rate():
    run = Run().play(4, 192, "lost").play(10, 192)
    assert run.pace.fix_fs() == 500
    assert faults(run.readings) == [("sensor_lost", True), ("sensor_lost", False)]
    assert len(joined(run.readings)) == pytest.approx(14 * 500, abs=50)
    assert run.drift_s() < 0.1


@pytest.mark.parametrize("marks_hz", [2, 320])
def test_leads_that_are_off_from_the_start_do_not_set_the_rate(marks_hz):
    run = Run().mark(4, marks_hz)
    assert np.isinf(joined(run.readings)).sum() / run.pace.fix_fs() == pytest.approx(4, abs=0.15)
    run.play(6, 192)
    assert (run.pace.hz, faults(run.readings)) == (pytest.approx(192, abs=1), [])


def test_slow_marks_do_not_slow_time():
    run = Run(stated=250).play(3, 250).mark(5, 10).play(3, 250)
    assert (faults(run.readings), run.drift_s() < 0.15) == ([], True)


def test_a_full_backlog_turns_its_oldest_samples_into_a_gap():
    backlog = Backlog()
    for second in range(40):
        backlog.put(Arrival(second, [Samples(np.full(250, second))], None))
    first, *rest = iter(lambda: backlog.take(0), None)
    assert (first.is_skipped, first.pieces) == (True, [Gap(250 * (40 - len(rest)))])
    assert [arrival.at_s for arrival in rest] == list(range(39 - int(MAX_WAIT_S), 40))
