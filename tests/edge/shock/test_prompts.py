from hypothesis import given
from hypothesis import strategies as st

from edge.events import Advice, End, Start, Vitals
from edge.shock.prompts import Prompter
from firmware_sim.scenario import Episode
from tests.running import events_of, vigil, write_patient
from tests.signals import of_type

SINUS, VF, FLAT = ("no_shock", 72, None, "good"), ("shock", None, None, "good"), ("no_shock", None, None, "good")
UNSURE, CPR = ("unknown", None, None, "poor"), ("unknown", None, 108, "poor")
NO_PADS = ("unknown", None, None, "lead_off")
PRESS = (0, None)


def told(*phases):
    """Each phase is a number of seconds, and the advice, heart rate, compression rate and quality meanwhile."""
    prompter, t, before = Prompter(), 0, None
    events = prompter.with_prompts([Start(0, "", 250, ())])
    for seconds, state in phases:
        if state is None:
            events += prompter.shock(t)
            continue
        advice, heart_rate, compressions, quality = state
        if advice != before:
            events += prompter.with_prompts([Advice(t, before := advice, "")])
        events += prompter.with_prompts(
            [Vitals(t := t + 1, heart_rate, quality, None, compressions) for _ in range(seconds)]
        )
    return events + prompter.with_prompts([End(t, 0, {})])


def steps(*phases):
    return " ".join(f"{prompt.t}:{prompt.coaching or prompt.step}" for prompt in of_type(told(*phases), "prompt"))


def pushing(per_min):
    return "unknown", None, per_min, "poor"


def test_a_whole_rescue():
    assert steps((5, NO_PADS), (4, UNSURE), (3, VF), PRESS, (123, CPR), (2, UNSURE), (4, FLAT)) == (
        "0:attach_pads 6:analysing 9:shock_advised 12:shock_given 12:compress 132:pause_compressions 136:analysing "
        "138:no_shock_advised 138:compress"
    )


def test_compress_says_what_led_to_it_and_when_to_stop():
    for phases, lead in (([(4, VF), PRESS], "Shock given."), ([(4, SINUS)], "No shock advised.")):
        text = of_type(told(*phases), "prompt")[-1].text
        assert lead in text
        assert "Stop if the person wakes or breathes normally" in text


def test_the_button_works_once_and_only_while_a_shock_is_advised():
    assert steps(PRESS, (2, VF), PRESS, (2, VF), PRESS, PRESS, (5, VF), PRESS) == (
        "0:attach_pads 1:analysing 3:shock_advised 4:shock_given 4:compress"
    )


def test_a_shock_that_is_not_given_or_is_withdrawn_leads_to_compressions():
    assert steps((20, VF)).endswith("3:shock_advised 18:compress")
    assert steps((5, VF), (5, UNSURE)).endswith("3:shock_advised 5:compress")
    assert steps((5, VF), (5, SINUS)).endswith("3:shock_advised 5:no_shock_advised 5:compress")


def test_only_the_end_of_the_cycle_starts_an_analysis_and_hands_that_stop_are_told_to_go_on():
    assert steps((4, SINUS), (20, CPR), (5, VF), (20, CPR), (20, VF), (54, CPR), (5, VF)).endswith(
        "3:no_shock_advised 3:compress 55:go_on 70:compress 123:pause_compressions 125:analysing 127:shock_advised"
    )
    assert steps((30, FLAT)).endswith("3:compress 17:go_on")


def test_a_wrong_pace_gets_a_word_once_it_has_lasted():
    phases = [(9, pushing(85)), (9, pushing(135)), (9, CPR), (3, pushing(95)), (9, CPR)]
    assert steps((4, FLAT), *phases).endswith("3:compress 9:faster 18:slower 27:compress")


def test_neither_the_artefact_of_a_shock_nor_a_loose_pad_restarts_the_cycle():
    assert steps((4, VF), PRESS, (3, NO_PADS), (30, CPR), (3, NO_PADS), (85, CPR)).endswith(
        "4:compress 38:attach_pads 41:compress 124:pause_compressions"
    )


def test_compressions_are_stopped_for_analysis_but_never_held_up_for_long():
    assert steps((22, CPR)) == "0:attach_pads 1:analysing 3:pause_compressions 21:compress"
    assert steps((22, UNSURE)) == "0:attach_pads 1:analysing 21:compress"
    assert steps(*[(3, CPR), (3, UNSURE)] * 4).endswith(" 21:compress")


@given(
    st.lists(st.tuples(st.integers(0, 30), st.sampled_from([SINUS, VF, FLAT, UNSURE, CPR, NO_PADS, None])), max_size=30)
)
def test_a_shock_prompt_never_stands_without_the_advice_and_every_prompt_says_training(phases):
    advice = step = None
    for event in told(*phases):
        if event.type == "prompt":
            assert event.step != "shock_given" or step == "shock_advised"
            assert step not in ("shock_given", "no_shock_advised") or event.step == "compress"
            step = event.step
            assert event.text.startswith("Training only.")
            assert event.metronome_per_min == (110 if step == "compress" else None)
        else:
            assert step not in ("shock_given", "no_shock_advised")
            assert step != "shock_advised" or advice == "shock"
            advice = event.advice if event.type == "advice" else advice


def test_the_command_adds_prompts_and_changes_nothing_else(tmp_path):
    record = write_patient(tmp_path / "arrest", [Episode("vf", 9), Episode("sinus", 45, 80)])
    plain, aed = (
        events_of(vigil("run", record, "--fast", "--json", *options).stdout)[:-1]
        for options in ([], ["--aed", "--aed-cycle-s", 15, "--chunk", 777])
    )
    assert [event for event in aed if event["type"] != "prompt"] == plain
    prompts = [event for event in aed if event["type"] == "prompt"]
    assert [prompt["step"] for prompt in prompts[:3]] == ["attach_pads", "analysing", "shock_advised"]
    assert "pause_compressions" in [prompt["step"] for prompt in prompts]
    assert prompts[2]["t"] == next(event["t"] for event in plain if event.get("advice") == "shock")
