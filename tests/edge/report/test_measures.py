import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.events import Advice, Vitals
from edge.report.page.overview import class_title
from edge.spans import Spans
from tests.edge.report.scripted import beats, episode, findings_of, messages_of


@pytest.mark.parametrize("aami", ["V", "S"])
@pytest.mark.parametrize(
    ("labels", "isolated", "couplets", "runs", "bigeminy", "trigeminy"),
    [
        ("NNNFQ", 0, 0, [], 0, 0),
        ("XNNNXXNXXXNXXXXX", 1, 1, [3, 5], 0, 0),
        ("NXNXN", 2, 0, [], 0, 0),
        ("NXNXNXNXNNNXNXNX", 7, 0, [], 2, 0),
        ("NXNXNXXN", 2, 1, [], 0, 0),
        ("NNXNNXNNX", 3, 0, [], 0, 1),
        ("NX XN XNX NX", 5, 0, [], 0, 0),
        ("NX?XX?N", 1, 1, [], 0, 0),
        ("N" * 28 + "XXXXN", 0, 0, [4], 0, 0),  # across two trends
    ],
)
def test_patterns(aami, labels, isolated, couplets, runs, bigeminy, trigeminy):
    findings = findings_of(beats(labels.replace("X", aami)), 40)
    found = findings.ventricular if aami == "V" else findings.supraventricular
    assert (len(found.isolated), len(found.couplets), [run.beats for run in found.runs]) == (isolated, couplets, runs)
    assert (len(found.bigeminy), len(found.trigeminy), found.count) == (bigeminy, trigeminy, labels.count("X"))


def test_beats_with_a_pause_between_them_are_no_couplet():
    events = beats("V?VVV", [1, 1, 1, 5])
    assert [message["aami"] for message in messages_of(events, 10) if message["type"] == "trend"] == ["V VV V"]
    assert len(findings_of(events, 10).ventricular.couplets) == 1


@given(st.lists(st.tuples(st.sampled_from("NNNSV? "), st.integers(200, 4000)), min_size=1, max_size=150))
def test_the_log_keeps_each_beats_time_class_and_interval(script):
    labels, rr_ms = zip(*script, strict=True)
    events = beats(labels, np.array(rr_ms[1:]) / 1000)
    logged = findings_of(events, sum(rr_ms) / 1000 + 1).history.runs[0].beats
    said = [event for event in events if event.type == "beat"]
    assert (logged.at_s.tolist(), logged.labels) == ([beat.at for beat in said], "".join(labels).replace(" ", ""))
    assert logged.rr_s == pytest.approx([beat.rr_s or math.nan for beat in said], nan_ok=True)


def test_the_longest_run_and_the_fastest_are_told_apart():
    found = findings_of(beats("NVVVVVNVVVN", [0.5] * 7 + [0.25, 0.25, 1]), 10).ventricular
    assert [(run.beats, run.bpm) for run in (*found.longest_runs(1), *found.fastest_runs(1))] == [(5, 120), (3, 240)]


def test_a_pause_is_between_two_beats_with_none_unseen():
    findings = findings_of(beats("NNNN NNN", [1, 2.4, 1, 2, 2, 1.99, 3.1]), 20)
    assert [(pause.start_t, pause.duration_s) for pause in findings.longest_pauses(5)] == [(10.89, 3.1), (1.5, 2.4)]


@pytest.mark.parametrize(
    ("events", "length_s", "total_s", "is_exact"),
    [
        (beats("N" * 8, [1, 1, 6.5, 1, 1, 1, 1]) + episode("asystole", 6.6, 11.1), 6.5, 6.5, True),
        (beats("N" * 8, [1, 1, 6, 9, 1, 1, 1]) + episode("asystole", 6.6, 19.6), 9, 15, True),  # an escape beat
        (beats("NNN") + episode("asystole", 6.6), 37.5, 37.5, False),
        (beats("NNN") + episode("vf", 6, 22) + episode("asystole", 20), 22, 22, False),
        (beats("NNN") + episode("lead_off", 4, 30) + episode("asystole", 34), 10, 10, False),
    ],
    ids=["one pause", "two pauses", "to the end", "after VF", "after a loose lead"],
)
def test_an_asystole_is_as_long_as_its_pause(events, length_s, total_s, is_exact):
    findings = findings_of(events, 40, lambda t: Vitals(t, None, "good"))
    [(alarm, pause)] = findings.asystoles.items()
    assert (findings.length_s(alarm), findings.total_s([alarm]), pause.is_exact) == (length_s, total_s, is_exact)
    assert findings.pauses.count(pause) == 1


def test_an_asystole_that_noise_interrupts_is_not_counted_twice():
    events = beats("NNN") + episode("asystole", 6.6, 25, reason="signal_lost") + episode("asystole", 44)
    findings = findings_of(events, 60, lambda t: Vitals(t, None, "poor" if 25 <= t <= 40 else "good"))
    assert [(pause.start_t, pause.end_t) for pause in findings.pauses] == [(2.5, 25), (40, 60)]


def test_waves_counted_as_vf_begins_are_not_the_fastest_rate():
    def vitals(t):
        return Vitals(t, 125 if 47 <= t <= 52 else None if t > 52 else 88 if t == 20 else 60, "good")

    findings = findings_of(episode("vf", 50), 90, vitals)
    assert (findings.rates.fastest.bpm, findings.rates.fastest.t, findings.hours()[0].max_bpm) == (88, 20, 88)
    assert findings.history.episodes[0].rate_range_bpm is None


def test_waves_counted_as_vf_begins_are_no_ectopy_but_a_run_that_turns_into_vf_is():
    sudden = findings_of(beats("N" * 20 + "VVQVVV", [1] * 19 + [0.5] * 6) + episode("vf", 25), 40).ventricular
    assert not sudden.couplets and not sudden.runs
    gradual = findings_of(beats("N" * 10 + "V" * 26, [1] * 9 + [0.5] * 26) + episode("vf", 25), 40).ventricular
    assert [run.beats for run in gradual.runs] == [26]
    events = beats("N" * 20 + "V" * 16, [1] * 19 + [0.25] * 16) + episode("vt", 22, 25) + episode("vf", 25)
    assert [run.beats for run in findings_of(events, 40).ventricular.runs] == [16]


@pytest.mark.parametrize(("labels", "rate_range_bpm"), [("NVVVVVN", (240, 240)), ("NQQQQQN", None)])
def test_vt_has_the_rate_of_its_runs_and_not_of_the_rhythm_around_them(labels, rate_range_bpm):
    events = beats(labels, [0.5, *[0.25] * 4, 1], 10) + episode("vt", 13, 19)
    [vt] = findings_of(events, 30, lambda t: Vitals(t, 84, "good")).history.episodes
    assert vt.rate_range_bpm == rate_range_bpm


def test_asystole_has_no_rate():
    [asystole] = findings_of(episode("asystole", 10, 20), 30).history.episodes
    assert asystole.rate_range_bpm is None


def test_q_is_named_for_what_the_model_means_by_it():
    runs = findings_of(beats("NQN"), 10).history.runs
    assert class_title("Q", runs) == "Probably no beat"
    runs[0].models = ("polar",)
    assert class_title("Q", runs) == "Paced or unknown"


def test_an_alarm_that_is_held_between_relapses_counts_only_while_its_rhythm_was_there():
    def vitals(t):
        rhythm = (
            "vt" if 10 <= t < 15 or 100 <= t < 120 else "tachycardia" if 200 <= t < 250 else "af" if t < 280 else ""
        )
        return Vitals(t, 180 if rhythm == "vt" else 70, "good", rhythm or "regular")

    findings = findings_of(episode("af", 1, 400) + episode("vt", 10, 400), 400, vitals)
    af, vt = findings.history.episodes
    assert (list(vt.bouts), findings.length_s(vt), vt.rate_range_bpm) == ([(10, 15), (99, 120)], 21, (180, 180))
    assert list(af.bouts) == [(1, 10), (14, 100), (119, 280)] and findings.hours()[0].vf_vt_s == 26


def test_each_hour_has_its_own():
    def vitals(t):
        return Vitals(t, None, "lead_off") if 3000 < t <= 3600 else Vitals(t, 60 if t <= 3600 else 80 + t % 2, "good")

    first, second = beats("NVNVVNSSSN"), beats("NVVVNSNN", [1, 1, 1, 2.5, 1, 3.5, 1], 4000)
    hours = findings_of(first + second + episode("af", 3500, 3900), 5400, vitals).hours()
    columns = "start_s logged_s lost_s beats mean_bpm v_beats v_couplets v_runs s_beats s_runs af_s pauses"
    assert [[getattr(hour, name) for name in columns.split()] for hour in hours] == [
        [0, 3600, 600, 10, 60, 3, 1, 0, 3, 1, 100, 0],
        [3600, 1800, 0, 8, 80.5, 3, 0, 1, 1, 0, 300, 2],
    ]
    assert (hours[1].min_bpm, hours[1].max_bpm, hours[1].longest_pause_s) == (80, 81, 3.5)


def test_a_share_is_of_the_time_that_could_be_judged():
    def vitals(t):
        return Vitals(t, None, "lead_off") if t > 100 else Vitals(t, 90, "good")

    findings = findings_of(episode("af", 4, 101, reason="signal_lost") + episode("lead_off", 101), 400, vitals)
    assert (findings.burden_s("af"), findings.burden_s("lead_off")) == ((96, 100), (299, 400))


def compressed(*spans):
    return lambda t: Vitals(t, None, "good", compressions_per_min=110 if any(a < t <= b for a, b in spans) else None)


def test_compressions_that_are_not_yet_recognised_are_no_run():
    findings = findings_of(beats("NVVVN" + "N" * 25 + "VVVVV"), 60, compressed((36, 60)))
    assert [run.beats for run in findings.ventricular.runs] == [3]
    findings = findings_of(beats("N" * 25 + "V" * 8) + episode("vt", 30, 40), 60, compressed((0, 20)))
    assert [run.beats for run in findings.ventricular.runs] == [8]


def test_the_alarm_for_compressions_counts_only_while_they_go_on():
    [alarm] = findings_of(episode("compressions", 10, 200), 200, compressed((10, 50), (70, 100))).history.episodes
    assert list(alarm.bouts) == [(10, 50), (70, 100)]


def test_an_arrest_runs_from_its_first_sign_to_its_last_and_unseen_time_is_not_a_pause():
    events = [*episode("vf", 100, 240), Advice(100, "shock", ""), Advice(120, "unknown", "")]
    events += episode("lead_off", 280, 300) + episode("vf", 900, 904)
    [arrest] = findings_of(events, 1000, compressed((120, 220), (235, 280), (300, 320))).arrests
    assert (arrest.start_t, arrest.end_t, list(arrest.pauses)) == (100, 320, [(220, 235)])
    assert (arrest.compressed_share, arrest.run.compressions_per_min(100, 320)) == (165 / 180, 110)


@given(st.lists(st.tuples(st.integers(0, 40), st.integers(1, 8))), st.integers(0, 40), st.integers(1, 20))
def test_spans_measure_what_a_set_of_seconds_does(given_spans, from_t, length):
    spans = Spans((start, start + count) for start, count in given_spans)
    seconds, asked = {start + n for start, count in given_spans for n in range(count)}, range(from_t, from_t + length)
    assert spans.within(asked.start, asked.stop).total_s == len(seconds.intersection(asked))
    assert spans.gaps(asked.start, asked.stop).total_s == len(set(asked) - seconds)
    other = Spans([(asked.start, asked.stop)])
    assert ((spans & other).total_s, (spans - other).total_s) == (len(seconds & {*asked}), len(seconds - {*asked}))
    assert spans.touch(asked.start + 0.1, asked.stop - 0.1) == (not seconds.isdisjoint(asked))
