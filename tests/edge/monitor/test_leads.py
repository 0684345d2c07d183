"""Several leads: each is perceived alone, and one decision weighs them."""

import numpy as np
import pytest

from edge import InputError, Monitor
from edge.beats.joining import joined_label, label_in_run
from edge.events import Finding
from firmware_sim.heart import synthesize

FS, ONSET_S, END_S = 250, 20, 50
LETHAL = {"vf", "vt", "asystole"}


def heart(rhythm, duration_s=END_S, **options):
    return synthesize(rhythm, duration_s, fs=FS, seed=3, **options).mv


def noise(duration_s=END_S, seed=0):
    return np.random.default_rng(seed).normal(0, 0.006, duration_s * FS)


def then(before_mv, after_mv):
    return np.r_[before_mv[: ONSET_S * FS], after_mv[ONSET_S * FS :]]


def spikes():
    mv = noise(seed=1)
    mv[:: FS * 6 // 7] += 3
    return mv


SINUS = heart("sinus", bpm=72)
OTHER_VIEW = -0.6 * np.roll(SINUS, 6) + noise()
VF = heart("vf")


def run(*leads_mv):
    return Monitor(FS, leads=len(leads_mv)).push(np.column_stack(leads_mv))


def raised(events):
    return [event.name for event in events if event.type == "alarm" and event.state == "raised"]


def shock_s(events):
    return next((event.t for event in events if event.type == "advice" and event.advice == "shock"), None)


def of_type(events, kind):
    return [event for event in events if event.type == kind]


def in_either_order(test):
    return pytest.mark.parametrize("order", [1, -1], ids=["first", "second"])(test)


def test_two_views_of_one_heart_give_one_list_of_beats_and_one_label_each():
    events, alone = run(SINUS, OTHER_VIEW), run(SINUS)
    beats_s = [beat.at for beat in of_type(events, "beat")]
    assert beats_s == [beat.at for beat in of_type(alone, "beat")]
    labels = [found for found in of_type(events, "finding") if found.task == "beat"]
    assert [found.at for found in labels] == beats_s[: len(labels)]
    assert len(labels) >= len(beats_s) - 2
    assert {found.label for found in labels[2:]} == {"N"}
    assert not raised(events)
    leads = of_type(events, "vitals")[-1].to_dict()["leads"]
    assert leads == [{"name": "lead 1", "quality": "good"}, {"name": "lead 2", "quality": "good"}]


@in_either_order
@pytest.mark.parametrize(
    ("failed_mv", "quality"),
    [(noise(), "poor"), (np.zeros(END_S * FS), "lead_off"), (np.full(END_S * FS, np.nan), "lead_off"), (VF, "poor")],
    ids=["quiet", "flat", "invalid", "flailing"],
)
def test_the_rate_goes_on_when_one_lead_fails(failed_mv, quality, order):
    events = run(*[then(SINUS, failed_mv), OTHER_VIEW][::order])
    assert raised(events) == ["lead_degraded"]
    assert shock_s(events) is None
    vitals = of_type(events, "vitals")
    assert all(one.heart_rate for one in vitals[6:])
    assert all(abs(one.heart_rate - 72) < 8 for one in vitals[6:] if not ONSET_S < one.t < ONSET_S + 10)
    assert [lead.quality for lead in vitals[-1].leads][::order] == [quality, "good"]


@in_either_order
def test_a_flag_for_one_lead_leaves_the_other_watching(order):
    monitor, both = Monitor(FS, leads=["II", "V1"]), np.column_stack([SINUS, OTHER_VIEW])
    events = monitor.push(both[: 10 * FS]) + monitor.push(both[10 * FS : 20 * FS], lead_off=[True, False][::order])
    assert raised(events) == ["lead_degraded"]
    assert np.isnan(monitor.trace(lead=(1 - order) // 2)[1][-100:]).all()
    events = monitor.push(both[20 * FS : 30 * FS])
    assert [(alarm.name, alarm.state) for alarm in of_type(events, "alarm")] == [("lead_degraded", "cleared")]
    assert raised(monitor.push(both[30 * FS : 35 * FS], lead_off=True)) == ["lead_off"]


@in_either_order
@pytest.mark.parametrize("other_mv", [noise(), 0.08 * VF + noise(), spikes(), np.zeros(END_S * FS)])
def test_vf_that_is_plain_in_one_lead_is_shocked_as_soon_as_from_that_lead_alone(other_mv, order):
    plain_mv = then(SINUS, VF)
    events = run(*[plain_mv, then(OTHER_VIEW, other_mv)][::order])
    assert shock_s(events) <= shock_s(run(plain_mv)) + 1
    assert of_type(events, "vitals")[-1].rhythm == "vf"
    assert of_type(events, "vitals")[-1].leads[::order][0].quality == "good"


@in_either_order
def test_a_quiet_lead_is_poor_beside_one_that_shows_vf(order):
    last = of_type(run(*[VF, noise()][::order]), "vitals")[-1]
    assert [lead.quality for lead in last.leads][::order] == ["good", "poor"]


@in_either_order
def test_a_lead_that_has_long_flailed_gets_no_shock_when_the_good_one_comes_off(order):
    events = run(*[VF, then(SINUS, np.zeros(END_S * FS))][::order])
    assert shock_s(events) is None
    assert "medium" in {alarm.priority for alarm in of_type(events, "alarm") if alarm.name == "poor_signal"}


@in_either_order
def test_a_heart_that_stops_is_called_though_one_lead_had_failed(order):
    assert "asystole" in raised(run(*[VF, then(SINUS, noise())][::order]))


def test_a_heart_that_stops_in_all_leads_is_called_as_soon():
    stopped_mv = then(SINUS, noise())
    [alone], [three] = (
        [alarm.t for alarm in of_type(run(*leads), "alarm") if alarm.name == "asystole"]
        for leads in ([stopped_mv], [stopped_mv, then(OTHER_VIEW, noise(seed=2)), 0.5 * stopped_mv])
    )
    assert three == pytest.approx(alone, abs=0.5)


@pytest.mark.parametrize(
    ("other", "weight", "counted"), [({"S": 0.95}, 1, "V"), ({"N": 0.95}, 1, "N"), ({"N": 0.95}, 0.1, "V")]
)
def test_in_a_run_one_leads_v_counts_unless_a_readable_lead_is_sure_of_n(other, weight, counted):
    def label(scores):
        return Finding(1.0, "beats", "beat", 0.5, max(scores, key=scores.get), dict.fromkeys("NSVQ", 0.0) | scores, 0)

    labels, weights = [label({"V": 0.8, "S": 0.2}), label(other)], [1, weight]
    assert label_in_run(joined_label(1.0, 0.5, labels, weights), labels, weights).label == counted


def test_the_events_do_not_depend_on_the_chunks():
    mv = np.column_stack([then(SINUS, VF), then(OTHER_VIEW, noise()), 300 * SINUS])[: 32 * FS]
    mv[5 * FS : 9 * FS, 0] = np.nan

    def events(edges):
        monitor = Monitor(FS, leads=3)
        monitor.set_gain("assumed", lead=2)
        return [event for chunk in np.split(mv, edges) for event in monitor.push(chunk)]

    whole = events([])
    assert {gain.lead for gain in of_type(whole, "gain")} == {2}
    assert events(np.sort(np.random.default_rng(0).integers(len(mv), size=300))) == whole


def test_no_frame_runs_the_shock_networks_of_two_leads():
    monitor, frames = Monitor(FS, leads=3), []
    for lead in monitor._leads:
        own = [frame.number for frame, found, _ in lead.moments(lead.path.blocks(VF[: 10 * FS])) if found]
        assert len(own) > 10
        frames += own
    assert len(frames) == len(set(frames))


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: Monitor(FS, leads=4), "from 1 to 3"),
        (lambda: Monitor(FS, leads=[]), "from 1 to 3"),
        (lambda: Monitor(FS, leads=["II", "II"]), "named twice"),
        (lambda: Monitor(FS, leads=2, rails_mv=[(0, 1)]), "for each lead"),
        (lambda: Monitor(FS, leads=2).push(np.zeros(10)), r"\(samples, 2\)"),
        (lambda: Monitor(FS, leads=2).push(np.zeros((2, 10))), r"\(samples, 2\)"),
        (lambda: Monitor(FS).push(np.zeros((10, 2))), "give the Monitor its leads"),
        (lambda: Monitor(FS, leads=2).push(np.zeros((10, 2)), lead_off=[True]), "one for each lead"),
        (lambda: Monitor(FS, leads=2).trace(lead=2), "no lead 2"),
    ],
)
def test_a_mistake_about_the_leads_is_named(make, words):
    with pytest.raises(InputError, match=words):
        make()
