"""The rhythm's state, on conclusions written by hand; and the shipped rules, on evidence written by hand."""

from dataclasses import replace
from itertools import groupby

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.errors import InputError
from edge.models.loader import load_model
from edge.rhythm.advice import advice, verdict
from edge.rhythm.limits import Limits
from edge.rhythm.state import HIDDEN_S, Rhythm
from edge.shock.evidence import Evidence
from edge.shock.rules import CONCLUSIONS, FULL_SCALE, Decision, RuleBase

pytestmark = pytest.mark.quick

NOTHING = Evidence(*[0.0] * len(Evidence._fields))._replace(swing_mv=1, gain_known=1)
SINUS = NOTHING._replace(organised=1, rate_bpm=70, regularity=0.9)
VF = NOTHING._replace(
    stroke_ms=55,
    ventricular_by_trace=1,
    ventricular_by_history=1,
    ventricular_by_pwv=1,
    fibrillation=1,
    rate_bpm=280,
    regularity=0.4,
)
VT = VF._replace(fibrillation=0, rate_bpm=180, regularity=0.95)
AMONG_SPIKES = VF._replace(organised=0.2, ventricular_by_pwv=0.2, stroke_ms=15, regularity=0.2)
SPIKES = NOTHING._replace(beatless=1, beatless_by_history=1, swing_mv=3, rate_bpm=70, regularity=1)
HISS = NOTHING._replace(noise=1, beatless=0.5, beatless_by_history=1)
SHOCK, CALM, STILL, NOISE, PRESSED = (
    {name: 1.0} for name in ("shockable", "organised", "beatless", "unreadable", "compressions")
)

any_evidence = st.builds(Evidence, *(st.floats(0, float(most)) for most in FULL_SCALE))


def told(*parts, peaks_until_s=1e9, **limits):
    """The time and the rhythm after each half second of (memberships, seconds) pairs. The detector finds peaks."""
    rhythm, t = Rhythm(Limits(**limits)), 0.0
    for shares, duration_s in parts:
        memberships, lean = dict.fromkeys(CONCLUSIONS, 0.0) | shares, max(shares, key=shares.get)
        for _ in range(round(2 * duration_s)):
            t += 0.5
            rhythm.decide(t, Decision(memberships, lean, lean, VF._replace(pause_s=max(t - peaks_until_s, 0))))
            if t <= peaks_until_s and not rhythm.hides_beats:
                rhythm.add_beat(t)
            rhythm.advance(t, may_stop=True)
            yield t, rhythm


def states(*parts, **options):
    return [rhythm.state for _, rhythm in told(*parts, **options)]


def in_order(*parts, **options):
    return [state for state, _ in groupby(states(*parts, **options))]


def shockable(share):
    return {"shockable": share, "organised": 1 - share}


@pytest.fixture(scope="module")
def rules():
    return RuleBase(load_model("advice"))


def settled(rules, evidence):
    rhythm = Rhythm(Limits())
    for step in range(1, 19):
        rhythm.decide(step / 2, rules.judge(evidence))
        rhythm.add_beat(step / 2)
        rhythm.advance(step / 2, may_stop=True)
    return rhythm


def test_a_moment_neither_starts_nor_ends_a_shock():
    assert in_order((CALM, 3), *[(SHOCK, 1), (CALM, 1)] * 10) == ["learning", "organised"]
    assert in_order((SHOCK, 2), *[(CALM, 1), (SHOCK, 1)] * 10) == ["learning", "shockable"]


def test_doubt_takes_longer_than_certainty_and_a_tie_ends_no_shock():
    sure, doubtful = (states((CALM, 3), (shockable(share), 20)).index("shockable") for share in (1, 0.7))
    assert sure < doubtful
    assert states((SHOCK, 2), (shockable(0.5), 60))[-1] == "shockable"


@pytest.mark.parametrize(("share", "state"), [(0.4, "organised"), (0.6, "shockable")])
def test_doubt_at_the_start_ends_within_seconds_on_the_likelier_side(share, state):
    assert in_order((shockable(share), 4)) == ["learning", state]


def test_a_shock_comes_sooner_after_compressions_than_out_of_noise():
    after_compressions, after_noise = (states((first, 5), (SHOCK, 5)).index("shockable") for first in (PRESSED, NOISE))
    assert after_compressions < after_noise


def test_a_shock_is_withdrawn_within_a_second_of_the_first_sign_of_compressions():
    assert states((SHOCK, 5), (PRESSED, 1))[-1] == "compressions"


@settings(max_examples=200, derandomize=True)
@given(st.lists(st.tuples(st.sampled_from([*CONCLUSIONS][1:]), st.floats(0.51, 1), st.sampled_from([0.5, 1, 3]))))
def test_whatever_follows_the_last_sight_of_beats_the_state_is_not_organised_ten_seconds_later(spells):
    parts = [({name: share, "organised": 1 - share}, seconds) for name, share, seconds in spells if name != "slow_vt"]
    for t, rhythm in told((CALM, 3), *parts):
        assert t < 3 + HIDDEN_S or (rhythm.state != "organised" and rhythm.is_hidden(t))


@pytest.mark.parametrize(("limit_s", "alarm_s"), [(2, 2.5), (4, 4.5), (8, 8)])
def test_a_pause_is_asystole_at_its_limit(limit_s, alarm_s):
    heard = told((CALM, 8), (STILL, 10), peaks_until_s=5, asystole_s=limit_s)
    assert next(t for t, rhythm in heard if rhythm.is_asystole) == 5 + alarm_s


def test_peaks_hold_back_no_asystole():
    assert next(t for t, rhythm in told((CALM, 8), (STILL, 10)) if rhythm.is_asystole) == 10.5


def test_a_pause_in_which_the_networks_see_vf_is_no_asystole():
    assert in_order((CALM, 7), (SHOCK, 10), peaks_until_s=5) == ["learning", "organised", "shockable"]


def test_a_lone_beat_ends_no_asystole():
    assert in_order((STILL, 6), *[(CALM, 3), (STILL, 3)] * 4) == ["learning", "beatless"]


@pytest.mark.parametrize(
    ("evidence", "state", "name"),
    [
        (SINUS, "organised", None),
        (SINUS._replace(swing_mv=0.03), "organised", None),
        (SINUS._replace(pause_s=6), "unreadable", None),
        (VF, "shockable", "vf"),
        (VF._replace(rate_bpm=130), "shockable", "vf"),
        (VF._replace(rate_bpm=70, regularity=0.95), "shockable", "vf"),  # under pacing spikes
        (VF._replace(swing_mv=0.16), "beatless", None),
        (VF._replace(swing_mv=0.16, gain_known=0.5), "shockable", "vf"),
        (VF._replace(swing_mv=0.03, gain_known=0.5), "beatless", None),
        (VF._replace(swing_mv=0.03, gain_known=0), "shockable", "vf"),
        (VT, "shockable", "vt"),
        (VT._replace(fibrillation=0.8), "shockable", "vt"),
        (VT._replace(fibrillation=0.8, rate_bpm=280), "shockable", "vf"),
        (VT._replace(rate_bpm=130), "slow_vt", "vt"),
        (VT._replace(slow_vt=1, rate_bpm=330, regularity=0.6), "slow_vt", "vt"),  # under a tremor
        (VT._replace(rate_bpm=95, stroke_ms=12), "shockable", "vf"),  # it is the pacing spikes that repeat
        (AMONG_SPIKES, "unreadable", None),  # very narrow beats in AF
        (AMONG_SPIKES._replace(stroke_regularity=0.9), "shockable", "vf"),
        (VT._replace(rate_bpm=70), "unreadable", None),
        (VT._replace(hum=0.9, clipping=1), "unreadable", None),
        (VF._replace(compressions=1, rate_bpm=110), "compressions", None),
        (VT._replace(compressions=0.3, rate_bpm=160, regularity=0.98), "compressions", None),
        (SPIKES, "beatless", None),
        (HISS, "unreadable", None),
        (HISS._replace(swing_mv=0.03), "beatless", None),
        (HISS._replace(gain_known=0), "beatless", None),
        (NOTHING, "unreadable", None),
    ],
)
def test_the_shipped_rules_read_plain_cases(rules, evidence, state, name):
    rhythm = settled(rules, evidence)
    assert (rhythm.state, rhythm.name) == (state, name)


@settings(max_examples=300)
@given(any_evidence)
def test_any_evidence_gets_an_advice_whose_rule_agrees_and_a_sentence(rules, evidence):
    assert sum(rules.judge(evidence)[0].values()) == pytest.approx(1, abs=0.08)
    rhythm = settled(rules, evidence)
    said = advice(9, rhythm, *verdict(rhythm, None, doubts_rates=False))
    assert said.rule.endswith({"shock": ": shock", "no_shock": " no shock", "unknown": " unknown"}[said.advice])
    assert said.text[0].isupper() and said.text.endswith(".")


@settings(max_examples=300)
@given(any_evidence)
def test_nothing_small_and_nothing_that_the_trace_denies_is_shocked(rules, evidence):
    sure = evidence._replace(ventricular_by_trace=1)
    assert rules.judge(sure._replace(swing_mv=0.165, gain_known=1))[0]["shockable"] == 0
    assert rules.judge(sure._replace(compressions=1, organised=0))[0]["shockable"] == 0
    assert rules.judge(evidence._replace(ventricular_by_trace=0))[0]["shockable"] == 0


@settings(max_examples=300)
@given(any_evidence)
def test_peaks_the_size_of_p_waves_or_as_sharp_as_spikes_are_never_organised_on_their_own(rules, evidence):
    for peaks in ({"swing_mv": 0.5}, {"stroke_ms": 20}):
        assert rules.judge(evidence._replace(organised=0, **peaks))[0]["organised"] == 0


def test_the_sentence_gives_the_size_only_at_a_stated_gain(rules):
    rhythms = (settled(rules, VF._replace(swing_mv=1.23, rate_bpm=312, gain_known=known)) for known in (1, 0))
    assert [advice(9, rhythm, "shock", "VF or rapid VT").text for rhythm in rhythms] == [
        "Coarse, irregular waves of 1.2 mV at 310 a minute, and no beats.",
        "Irregular waves at 310 a minute, and no beats.",
    ]


def test_rules_that_conclude_something_else_are_refused():
    model = load_model("advice")
    model.card = replace(model.card, rules=("swing is large: dance", *model.card.rules[1:]))
    with pytest.raises(InputError, match="no known conclusion"):
        RuleBase(model)
