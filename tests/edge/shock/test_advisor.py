"""The state machine, on conclusions written by hand; and the shipped rules, on evidence written by hand."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.models.loader import load_model
from edge.shock.advice import ShockAdvisor
from edge.shock.evidence import Evidence
from edge.shock.rules import CONCLUSIONS, FULL_SCALE, RuleBase

SINUS = Evidence(0, 0, 0, 0, 0, 0, swing_mv=1, rate_bpm=70, regularity=0.9, stroke_ms=18)
VF = Evidence(1, 1, 1, 1, 0, 0, swing_mv=1, rate_bpm=280, regularity=0.4, stroke_ms=55)
VT = VF._replace(fibrillation=0, rate_bpm=180, regularity=0.95)
DOUBTED = SINUS._replace(ventricular_by_trace=0.05, ventricular_by_history=0.05, ventricular_by_pwv=0.05)
SHOCK, CALM, NOISE, PRESSED = ({name: 1.0} for name in ("shockable", "not_shockable", "noise", "compressions"))
FLAT_MV = np.zeros(512, dtype=np.float32)  # it is like nothing, so nothing is recalled

any_evidence = st.builds(Evidence, *(st.floats(0, float(most)) for most in FULL_SCALE))


class Told:
    def judge(self, _):
        return self.memberships

    def strongest(self, conclusion):
        return conclusion


def verdicts(*parts):
    """After each half second of (memberships, seconds) pairs."""
    rules, found = Told(), []
    advisor = ShockAdvisor(rules)
    for rules.memberships, duration_s in parts:
        for _ in range(round(2 * duration_s)):
            advisor.update(VF, FLAT_MV)
            found.append(advisor.opinion.verdict)
    return found


def shockable(share):
    return {"shockable": share, "not_shockable": 1 - share}


@pytest.fixture(scope="module")
def rules():
    return RuleBase(load_model("advice"))


def advised(rules, evidence, **options):
    advisor = ShockAdvisor(rules)
    for _ in range(60):  # enough for the slowest conclusion, with the least lead that can be the best
        advisor.update(evidence, FLAT_MV, **options)
    return advisor.opinion


def test_a_moment_neither_starts_nor_ends_a_shock():
    assert set(verdicts((CALM, 3), *[(SHOCK, 1), (CALM, 1)] * 10)[4:]) == {"no_shock"}
    assert set(verdicts((SHOCK, 2), *[(CALM, 1), (SHOCK, 1)] * 10)[2:]) == {"shock"}


def test_doubt_takes_longer_than_certainty_and_a_tie_changes_nothing():
    sure, doubtful = (verdicts((CALM, 3), (shockable(share), 20)).index("shock") for share in (1, 0.7))
    assert sure < doubtful
    assert verdicts((CALM, 3), (shockable(0.5), 60))[-1] == "no_shock"
    assert verdicts((SHOCK, 2), (shockable(0.5), 60))[-1] == "shock"


@pytest.mark.parametrize(("share", "verdict"), [(0.4, "no_shock"), (0.6, "shock")])
def test_doubt_at_the_start_ends_within_seconds_on_the_likelier_side(share, verdict):
    assert set(verdicts((shockable(share), 4))) == {"unknown", verdict}


def test_a_shock_comes_sooner_after_compressions_than_out_of_noise():
    after_compressions, after_noise = (verdicts((before, 5), (SHOCK, 5)).index("shock") for before in (PRESSED, NOISE))
    assert after_compressions < after_noise


@pytest.mark.parametrize(
    ("evidence", "verdict", "rhythm"),
    [
        (SINUS, "no_shock", None),
        (VF, "shock", "vf"),
        (VF._replace(rate_bpm=130), "shock", "vf"),
        (VF._replace(swing_mv=0.17), "no_shock", None),
        (VT, "shock", "vt"),
        (VT._replace(fibrillation=0.8), "shock", "vt"),
        (VT._replace(fibrillation=0.8, rate_bpm=280), "shock", "vf"),
        (VT._replace(rate_bpm=130), "no_shock", "vt"),
        (VF._replace(compressions=1, rate_bpm=110), "unknown", None),
        (SINUS._replace(noise=1, regularity=0.2), "unknown", None),
    ],
)
def test_the_shipped_rules_read_plain_cases(rules, evidence, verdict, rhythm):
    opinion = advised(rules, evidence)
    assert (opinion.verdict, opinion.rhythm) == (verdict, rhythm)


@settings(max_examples=300)
@given(any_evidence)
def test_any_evidence_gets_a_conclusion_and_a_rule_that_agrees(rules, evidence):
    assert sum(rules.judge(evidence).values()) == pytest.approx(1, abs=0.06)
    opinion = advised(rules, evidence)
    ending = opinion.rule.rpartition(": ")[2]
    assert opinion.verdict == next(each.verdict for each in CONCLUSIONS.values() if each.words == ending)


@settings(max_examples=300)
@given(any_evidence)
def test_nothing_small_and_nothing_that_the_trace_denies_is_shocked(rules, evidence):
    assert rules.judge(evidence._replace(swing_mv=0.165))["shockable"] == 0
    assert rules.judge(evidence._replace(ventricular_by_trace=0))["shockable"] < 0.5


def test_an_unknown_size_withholds_no_shock_and_enlarges_nothing_else(rules):
    assert advised(rules, VF._replace(swing_mv=0.03), size_known=False).verdict == "shock"
    assert advised(rules, SINUS._replace(swing_mv=0.03, noise=1), size_known=False).verdict == "no_shock"


def wave_mv(per_min, phase=0.0, swing_mv=1.0):
    return (swing_mv / 2 * np.sin(2 * np.pi * per_min / 60 * np.arange(512) / 125 + phase)).astype(np.float32)


@pytest.mark.parametrize(
    ("sure", "per_min", "verdict"), [(VT, 180, "shock"), (VF._replace(compressions=1, rate_bpm=110), 110, "unknown")]
)
@pytest.mark.parametrize(("faster", "larger", "goes_on"), [(1, 1, True), (1.4, 1, False), (1, 0.3, False)])
def test_what_the_networks_lose_goes_on_while_the_trace_is_the_same(
    rules, sure, per_min, verdict, faster, larger, goes_on
):
    advisor, lost = ShockAdvisor(rules), DOUBTED._replace(rate_bpm=sure.rate_bpm, regularity=sure.regularity)
    for step in range(20):
        advisor.update(sure, wave_mv(per_min, step))
    for step in range(40):
        advisor.update(lost, wave_mv(faster * per_min, step, larger))
    assert (advisor.opinion.verdict == verdict or advisor.opinion.compressions) == goes_on


@pytest.mark.parametrize(("lost", "fewest_s", "most_s"), [(DOUBTED, 55, 70), (SINUS, 0, 3)])
def test_recall_holds_a_doubted_shock_for_about_a_minute_and_a_denied_one_not_at_all(rules, lost, fewest_s, most_s):
    advisor, found = ShockAdvisor(rules), []
    for evidence in [VT] * 20 + [lost._replace(rate_bpm=180)] * 160:
        advisor.update(evidence, wave_mv(180))
        found.append(advisor.opinion.verdict)
    assert fewest_s < found[20:].index("no_shock") / 2 < most_s


@pytest.mark.parametrize(("before_per_min", "verdict"), [(176, "no_shock"), (70, "shock")])
def test_a_return_to_the_rhythm_before_a_run_is_not_recalled_however_like_the_run(rules, before_per_min, verdict):
    advisor = ShockAdvisor(rules)
    for evidence, per_min in [(SINUS, before_per_min)] * 20 + [(VT, 180)] * 20:
        advisor.update(evidence, wave_mv(per_min))
    assert advisor.opinion.verdict == "shock"
    for _ in range(8):
        advisor.update(DOUBTED._replace(rate_bpm=176), wave_mv(176))
    assert advisor.opinion.verdict == verdict


def test_compressions_are_recalled_though_the_rhythm_before_them_shows_through(rules):
    advisor, pressed = ShockAdvisor(rules), VF._replace(compressions=1, rate_bpm=110)
    for evidence, per_min in [(SINUS, 108)] * 20 + [(pressed, 110)] * 20 + [(SINUS, 108)] * 20:
        advisor.update(evidence, wave_mv(per_min))
    assert advisor.opinion.compressions


def test_a_steady_cycle_at_a_rescuers_pace_is_not_shocked_on_a_hint_of_compressions(rules):
    opinion = advised(rules, VF._replace(rate_bpm=100, regularity=0.9, compressions=0.3))
    assert (opinion.verdict, opinion.compressions) == ("unknown", True)


def test_hum_that_drowns_the_signal_is_no_verdict(rules):
    opinion = advised(rules, VT, drowned=True)
    assert (opinion.verdict, opinion.poor) == ("unknown", True)


def test_rules_that_conclude_something_else_are_refused():
    model = load_model("advice")
    model.card = replace(model.card, rules=("swing is large: dance", *model.card.rules[1:]))
    with pytest.raises(InputError, match="no known conclusion"):
        RuleBase(model)
