"""A link that loses a little now and then still shows the heart, and a long gap costs nothing for each sample."""

import numpy as np
import pytest

from edge import Monitor
from edge.dsp.front_end import FrontEnd
from edge.quality.input_check import Absence
from edge.rhythm.heart_rate import HeartRate
from edge.signal_path import SignalPath
from tests.signals import FS, of_type, story

pytestmark = pytest.mark.quick


def lossy_frames(mv, lost_s, every_s, first_gap_s=0):
    path, lost = SignalPath(FS), round(lost_s * FS)
    blocks = list(path.skip(first_gap_s * FS, Absence.GAP))
    for first in range(0, mv.size, round(every_s * FS)):
        blocks += path.blocks(mv[first : first + round(every_s * FS) - lost])
        blocks += path.skip(lost, Absence.GAP)
    return [frame for block in blocks for frame in block.each_frame()]


@pytest.mark.parametrize("lost_s", [0.1, 0.3, 0.448])
@pytest.mark.parametrize("every_s", [1, 1.64, 3])
def test_short_gaps_are_bridged_and_counted_and_are_no_loss(lost_s, every_s):
    frames = lossy_frames(story(("sinus", 6 * every_s)), lost_s, every_s)
    assert {frame.lost for frame in frames} == {None}
    assert sum(frame.missing_s for frame in frames) == pytest.approx(6 * lost_s, abs=0.1)


def test_a_lossy_link_comes_back_from_a_loss():
    assert not any(frame.lost for frame in lossy_frames(story(("sinus", 10)), 0.4, 1, first_gap_s=2) if frame.t > 5)


@pytest.mark.parametrize(("lost_s", "every_s"), [(0.6, 3), (0.3, 0.4)])
def test_a_longer_gap_or_most_of_the_signal_missing_is_no_data(lost_s, every_s):
    assert "no_data" in {frame.lost for frame in lossy_frames(story(("sinus", 6)), lost_s, every_s)}


@pytest.mark.parametrize("bpm", [35, 72, 130, 180])
@pytest.mark.parametrize(("lost_s", "every_s"), [(0.1, 1), (0.4, 2), (0.448, 1.4)])
def test_the_rate_goes_on_across_gaps_and_is_never_wrong(bpm, lost_s, every_s):
    meter, rates = HeartRate(), []
    for frame in lossy_frames(story(("sinus", 45, bpm)), lost_s, every_s):
        for at_s in frame.peaks_s:
            meter.add(at_s)
        if frame.broken:
            meter.add_gap(frame.before_s, frame.t)
        if frame.t > 15:
            rates.append(meter.bpm(frame.t))
    given = [rate for rate in rates if rate]
    assert len(given) > 0.75 * len(rates)
    assert given == pytest.approx([bpm] * len(given), rel=0.1)


def across_a_gap(fs, gap, pieces):
    monitor, mv = Monitor(fs), story(("sinus", 8), fs=fs)
    events = monitor.set_gain("assumed") + monitor.push(5 * mv[:-7])
    for piece in np.diff(np.linspace(0, gap, pieces + 1).astype(int)):
        events += monitor.gap(piece)
    return events + monitor.push(5 * mv)


@pytest.mark.parametrize("fs", [333.3, 2000])
def test_a_long_gap_is_not_filtered_and_the_beats_after_it_keep_their_times(fs, monkeypatch):
    filtered, push = [], FrontEnd.push
    monkeypatch.setattr(FrontEnd, "push", lambda self, mv: filtered.append(mv.size) or push(self, mv))
    gap = round(300.04 * fs)
    events = across_a_gap(fs, gap, 1)
    assert sum(filtered) < 60 * fs
    assert events == across_a_gap(fs, gap, 97)
    beats_s, again_s = np.array([beat.at for beat in of_type(events, "beat")]), (round(8 * fs) - 7 + gap) / fs
    before_s, after_s = (times_s[(times_s > 1.5) & (times_s < 7)] for times_s in (beats_s, beats_s - again_s))
    assert after_s == pytest.approx(before_s, abs=0.005) and before_s.size > 4
