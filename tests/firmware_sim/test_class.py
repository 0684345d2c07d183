import fcntl
import os
import re
import subprocess
import termios
from itertools import islice

import numpy as np
import pytest

from edge.cli.main import main
from firmware_sim.classroom.debrief import Debrief
from firmware_sim.classroom.lesson import SCRIPTS, load_script
from firmware_sim.classroom.manikin import Account, Manikin, Spell
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.running import Running
from tests.station import PATIENCE_MS, chromium


def on_pads(scenario):
    manikin = Manikin("test", scenario, speed=1e9)
    manikin.has_pads = True
    return manikin


def play(manikin, seconds):
    return np.concatenate([step.mv for step in islice(manikin, round(25 * seconds))])


@pytest.mark.parametrize(
    ("script", "rhythms"),
    [
        ("one_shock", [(0, "vf"), (2, "sinus")]),
        ("refractory_vf", [(0, "vf"), (6, "sinus")]),
        ("no_shock", [(0, "asystole")]),
        ("vf_returns", [(0, "vf"), (2, "sinus"), (47, "vf")]),
    ],
)
def test_each_script_answers_three_shocks(script, rhythms):
    assert len(SCRIPTS) == 4
    manikin = on_pads(load_script(script))
    for _ in range(3):
        play(manikin, 2)
        manikin.shock()
    assert np.abs(play(manikin, 43)[:250]).max() == 7.5
    assert manikin.account.rhythms == rhythms


def test_a_shock_moves_no_artefact_and_the_hands_show_at_their_rate():
    episodes = [Episode("vf", 99, until="shock"), Episode("asystole", 30)]
    manikin = on_pads(Scenario(episodes, [Artefact("loose_lead", 4, 1), Artefact("hum", 80), Artefact("hum", 0, 1)]))
    play(manikin, 3)
    manikin.shock()
    assert list(np.flatnonzero([step.lead_off for step in islice(manikin, 250)])[[0, -1]]) == [25, 49]
    manikin.compress(90)
    mv, lags = play(manikin, 12), np.arange(100, 220)
    assert 60 * 250 / lags[np.argmax([mv[lag:] @ mv[:-lag] for lag in lags])] == pytest.approx(90, rel=0.05)
    manikin.compress(None)
    assert np.ptp(play(manikin, 99)) < 0.2
    assert (manikin.account.spells, manikin.account.end_s) == ([Spell(13, 25, 90)], 33)


def test_the_debrief_counts_pauses_for_as_long_as_the_heart_needs_hands():
    spells = [Spell(12, 52, 90), Spell(52, 72, 120), Spell(85, 100, 100)]
    well = Debrief("<b>", Account(spells, [9, 81], [(0, "vf"), (81, "sinus")], 150))
    assert [(figure.value, figure.is_missed) for figure in well.figures()] == [
        ("9.0 s", False),
        ("75 %", False),
        ("13.0 s", True),
        ("100 a minute", False),
    ]
    assert well.pauses[1] == (72, 13, "(9.0 s before the shock, 4.0 s after)")
    assert "Debrief: &lt;b&gt;" in well.page("today")
    abandoned = Debrief("", Account(spells, [], [(0, "asystole")], 150))
    assert [pause[:2] for pause in abandoned.pauses] == [(0, 12), (72, 13), (100, 50)]
    assert [figure.value for figure in abandoned.figures()[:2]] == ["no shock", "50 %"]


@pytest.mark.parametrize(
    ("options", "message"),
    [("--class vf", "choose from no_shock"), ("--class", "in a terminal"), ("--class --aed-cycle-s 1", "10 to 300")],
)
def test_a_mistake_is_named(options, message, capsys):
    assert main(["demo", *options.split()]) == 2
    assert message in capsys.readouterr().err


@pytest.fixture
def page():
    with chromium() as browser:
        page = browser.new_page()
        page.set_default_timeout(PATIENCE_MS)
        yield page


def test_a_class_from_the_pads_to_the_debrief(page, tmp_path):
    from playwright.sync_api import expect

    keyboard, theirs = os.openpty()
    terminal = {"stdin": theirs, "start_new_session": True, "preexec_fn": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0)}
    command = ["demo", "--class", "refractory_vf", "--no-browser", "--speed", 3, "--aed-cycle-s", 22]
    with Running(*command, **terminal, stdout=subprocess.PIPE, text=True, cwd=tmp_path) as teacher:
        page.goto(next(found[0] for line in teacher.stdout if (found := re.search(r"http\S+", line))))
        headline, button = page.locator("#prompt strong"), page.locator("#shock")
        expect(headline).to_have_text("Attach pads")
        expect(button).to_be_hidden()
        os.write(keyboard, b"\n")
        button.click()
        expect(page.locator("#prompt")).to_contain_text("Shock given. Start compressions")
        os.write(keyboard, b" ")
        expect(page.locator("#pace b")).to_have_text(re.compile(r"1[01]\d"))
        expect(page.locator("#focus .alarms")).to_contain_text("Ventricular")
        assert "ompressions" not in page.inner_text("#focus .alarms") + page.inner_text("#calls")
        expect(page.locator("#focus .advice")).to_be_hidden()
        expect(headline).to_have_text("Pause")
        os.write(keyboard, b" ")
        expect(button).to_be_visible()
        page.keyboard.press("s")
        expect(page.locator("#prompt")).to_contain_text("Shock given.")
        os.write(keyboard, b"q")
        said = teacher.stdout.read()
        assert teacher.wait() == 0
    os.close(keyboard)
    os.close(theirs)
    assert (said.count("Shock given"), said.count("before the shock")) == (2, 2)
    [debrief] = tmp_path.glob("debrief-*.html")
    page.goto(debrief.as_uri())
    expect(page.locator("#figures")).to_contain_text("110 a minute")
    assert page.pdf(format="A4").count(b"/Type /Page\n") == 1
