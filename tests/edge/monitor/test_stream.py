"""The monitor as a stream: causal, blind to chunk size, and safe on any input."""

import json
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from edge import InputError, Monitor
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.signals import advice_at, of_type, story, watch

pytestmark = pytest.mark.quick


def eventful(fs):
    mv = story(("sinus", 8), ("vf", 8), ("asystole", 7), ("sinus", 5), fs=fs)
    mv[round(24 * fs) : round(26 * fs)] = np.nan
    return mv


@settings(max_examples=12)
@given(st.sampled_from([100, 128, 250, 360, 512.5]), st.lists(st.floats(0, 1), max_size=40))
def test_chunk_size_changes_no_event(fs, cuts):
    mv, monitor = eventful(fs), Monitor(fs)
    chunks = np.split(mv, sorted(round(cut * mv.size) for cut in cuts))
    assert [event for chunk in chunks for event in monitor.push(chunk)] == watch(mv, fs)


def rescue(fs):
    """Each part of the monitor changes its mind in the middle of a long chunk."""
    episodes = [("paced", 14), ("vf", 22), ("asystole", 9), ("vt", 12), ("af", 45), ("pvc", 12)]
    artefacts = [Artefact("compressions", 22, 9), Artefact("motion", 70, 6), Artefact("hum", 85, 5)]
    return Scenario([Episode(*episode) for episode in episodes], artefacts).render(fs).mv


@pytest.mark.parametrize("models", [(), ("polar", "ctfnn")])
def test_stages_that_take_a_block_at_once_say_what_they_do_frame_by_frame(models):
    mv, monitor = rescue(250), Monitor(250, models=models)
    events = Monitor(250, models=models).push(mv)
    assert {"vf", "vt", "compressions"} <= {alarm.name for alarm in of_type(events, "alarm")}
    assert [event for frame in np.split(mv, mv.size // 25) for event in monitor.push(frame)] == events


def test_frames_with_no_news_can_be_passed_over():
    """The judge sees every frame that is pushed alone."""
    mv = story(("sinus", 12), ("pvc", 12), ("sinus", 20, 35), ("vt", 8), ("af", 50), ("sinus", 8))
    mv[250 * 20 : 250 * 21] = 0.3

    def play(size):
        monitor, events = Monitor(250), []
        for part, gap in ((mv, 25), (eventful(250), 750), (eventful(250), 0)):
            events += [event for at in range(0, part.size, size) for event in monitor.push(part[at : at + size])]
            events += [event for at in range(0, gap, size) for event in monitor.gap(min(size, gap - at))]
        return events

    assert play(mv.size) == play(25)


def test_each_event_comes_with_the_sample_that_its_time_names():
    mv, monitor, events = eventful(125), Monitor(125), []
    for index, value in enumerate(mv):
        new = monitor.push([value])
        assert all(event.t == pytest.approx(index / 125) for event in new)
        events += new
    assert events == watch(mv, 125)
    assert {event.type for event in events} == {"advice", "alarm", "beat", "finding", "vitals"}


@settings(max_examples=10)
@given(st.integers(1, 28 * 250 - 1))
def test_later_samples_change_no_event(cut):
    mv = eventful(250)
    other = np.concatenate([mv[:cut], np.random.default_rng(cut).normal(0, 5, 500)])
    before, after = ([event for event in watch(signal) if event.t < cut / 250 - 1e-9] for signal in (mv, other))
    assert before == after


def test_monitors_share_nothing():
    first, second, mv = Monitor(250), Monitor(250), eventful(250)
    events = []
    for chunk in np.split(mv, 28):
        events += first.push(chunk)
        second.push(-chunk[::-1])
    assert events == watch(mv)


@settings(max_examples=10)
@given(arrays(np.float64, st.integers(1, 600), elements=st.floats()))
def test_vf_is_still_seen_after_any_numbers_at_all(junk):
    mv = np.concatenate([story(("sinus", 6)), junk, story(("vf", 20))])
    events = watch(mv)
    json.dumps([event.to_dict() for event in events], allow_nan=False)
    assert advice_at(events, np.inf).advice == "shock"


def test_the_callers_samples_are_left_alone():
    mv = eventful(250)
    watch(mv)
    np.testing.assert_array_equal(mv, eventful(250))


def test_vitals_come_each_second_through_a_gap():
    monitor = Monitor(250)
    events = monitor.push(story(("sinus", 5))) + monitor.gap(1250) + monitor.push(story(("sinus", 5)))
    assert [round(vitals.t) for vitals in of_type(events, "vitals")] == list(range(1, 16))


@pytest.mark.parametrize("fs", [0, 99, 8001, float("nan"), "250", None])
def test_a_bad_rate_is_refused(fs):
    with pytest.raises(InputError, match="from 100 to 8000"):
        Monitor(fs)


@pytest.mark.parametrize("samples", [np.zeros((10, 2)), ["a"]])
def test_what_is_not_one_lead_is_refused(samples):
    with pytest.raises(InputError):
        Monitor(250).push(samples)


def test_the_monitor_needs_neither_the_trainer_nor_tensorflow():
    code = (
        "import sys, edge; edge.Monitor(250).push([0.0] * 2000); print(*{name.split('.')[0] for name in sys.modules})"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert "edge" in loaded
    assert not {"trainer", "firmware_sim", "tensorflow", "keras", "sklearn"} & set(loaded)
