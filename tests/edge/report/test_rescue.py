"""The review of a rescue: a simulated trace, and a scripted monitor that is as late and as wrong as the real one."""

from functools import partial

import numpy as np
import pytest

import edge
from edge.events import Vitals
from edge.report.history import History
from edge.report.measures.findings import Findings
from edge.report.rescue.review import review_rescue
from firmware_sim.artefacts import Artefact
from firmware_sim.scenario import Episode, Scenario
from tests.edge.report.scripted import beats, episode, findings_of, messages_of, words_of

FS = 250


def trace(rhythms, compressed=(), shocks=()):
    artefacts = [Artefact("compressions", start, end - start, turn_s=1000) for start, end in compressed]
    return Scenario(rhythms, artefacts + [Artefact("shock", t) for t in shocks], seed=3).render(FS).mv


def told(*spans):
    def vitals(t):
        is_on = any(start < t <= end for start, end in spans)
        return Vitals(t, None if is_on else 60, "good", compressions_per_min=110 if is_on else None)

    return vitals


def reviewed(mv, events, *spans):
    history = History()
    for message in messages_of(events, len(mv) / FS, told(*spans)):
        history.add(message)
    history.close(
        partial(
            review_rescue, fill=lambda _, excerpts: [each.paste(mv.reshape(len(mv), -1), 0, FS) for each in excerpts]
        )
    )
    return Findings(history, set("NV"))


def test_edges_short_pauses_and_a_shock_are_placed_on_the_trace():
    truth = [(20, 50), (54, 80), (97, 130)]
    mv = trace([Episode("vf", 92, amplitude_mv=0.4), Episode("asystole", 58)], truth, shocks=[92])
    findings = reviewed(mv, episode("vf", 4, 140), (25, 83), (103, 133))
    [arrest], [shock] = findings.arrests, findings.shocks
    assert np.array(list(arrest.compressions)) == pytest.approx(np.array(truth), abs=1.5)
    assert (shock.t, shock.pause_before_s, shock.pause_after_s) == pytest.approx((92, 12, 5), abs=1.5)
    assert not shock.is_possible and arrest.compressed_share == pytest.approx(89 / 110, abs=0.03)


def test_the_patients_own_wide_beats_are_no_compressions():
    findings = reviewed(trace([Episode("vt", 120, 115)]), [], (50, 90))
    assert not findings.history.runs[0].compressions and not findings.arrests


@pytest.mark.parametrize(
    ("events", "gaps_at", "shocks_at"),
    [(episode("vf", 4), [60], [60]), (episode("vf", 4), [20, 60, 95], []), (episode("vf", 4, 20), [60], [])],
    ids=["alone in VF", "a lossy link", "after the arrest"],
)
def test_a_short_gap_is_a_possible_shock_only_alone_and_in_an_arrest(events, gaps_at, shocks_at):
    mv = trace([Episode("vf", 120)])
    for t in gaps_at:
        mv[t * FS : round((t + 2.5) * FS)] = np.nan
    assert [(shock.t, shock.is_possible) for shock in reviewed(mv, events).shocks] == [(t, True) for t in shocks_at]


def test_a_swing_outside_an_arrest_and_a_lead_at_its_rail_are_no_shocks():
    mv = trace([Episode("vf", 60), Episode("sinus", 60)], shocks=[100])
    mv[20 * FS : 35 * FS] = 10
    assert not reviewed(mv, episode("vf", 4, 62)).shocks


def test_an_alarm_held_through_compressions_is_hidden_and_their_peaks_are_no_beats():
    events = episode("vf", 10, 100) + beats("N" * 5 + " " * 35 + "V" * 30)
    findings = findings_of(events, 120, told((30, 90)))
    [vf] = findings.history.episodes
    assert (findings.total_s([vf]), vf.hidden_s, findings.hours()[0].vf_vt_s) == (30, 60, 30)
    assert (findings.beats, findings.ventricular.count, findings.hours()[0].v_beats) == (5, 0, 0)


def test_an_alarm_counts_as_seen_only_while_the_rhythm_state_can_be_read():
    def vitals(t):
        return Vitals(
            t, None, "good", state="compressions" if 20 < t <= 35 else "unreadable" if 35 < t <= 50 else "shockable"
        )

    [vf] = findings_of(episode("vf", 10, 70), 80, vitals).history.episodes
    assert (list(vf.bouts), vf.hidden_s, list(vf.run.compressions)) == ([(10, 20), (50, 70)], 30, [(20, 35)])


def test_pads_that_are_off_are_unseen_time_in_one_arrest():
    def vitals(t):
        return Vitals(t, None, "lead_off") if 60 < t <= 660 else told((10, 60), (660, 700))(t)

    [arrest] = findings_of(episode("lead_off", 62, 660), 720, vitals).arrests
    assert (list(arrest.unseen), arrest.compressed_share) == ([(60, 660)], 1)


def test_the_analysis_and_the_page_hold_the_same_figures(tmp_path):
    mv = trace([Episode("sinus", 10), Episode("vf", 62), Episode("asystole", 48)], [(25, 60), (77, 110)], shocks=[72])
    analysis = edge.analyze(mv, FS)
    spells, [shock] = analysis.compressions, analysis.shocks.itertuples()
    assert spells[["start_s", "end_s"]].to_numpy() == pytest.approx(np.array([(25, 60), (77, 110)]), abs=2)
    assert shock.time_s == pytest.approx(72, abs=0.5) and spells.rate_per_min[0] == pytest.approx(110, abs=8)
    assert spells.pause_after_s[0] == pytest.approx(shock.pause_before_s + shock.pause_after_s, abs=0.1)
    words = words_of(analysis.write_report(tmp_path / "r.html").read_text("utf-8"))
    assert f"shock {shock.pause_before_s:.1f} s {shock.pause_after_s:.1f} s" in words
    assert f"for {analysis.summary.arrest_compressed_percent:.0f} % of the time" in words
