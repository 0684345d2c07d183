import contextlib
import fcntl
import io
import os
import re
import select
import struct
import termios

import numpy as np
import pytest
from rich.console import Console

from edge.alarms.shown import ShownAlarms
from edge.events import Advice, LeadQuality, Prompt, Vitals
from edge.sinks.strips import Traces
from edge.sinks.terminal.large_letters import large_letters
from edge.sinks.terminal.layout import Snapshot, lay_out
from edge.sinks.terminal.trace_art import draw_trace
from edge.sinks.wording import PROMPT_HEADLINES
from firmware_sim.scenario import Episode
from tests.broker import wait_for
from tests.delivery import alarm
from tests.running import Running, write_patient


def test_a_beat_label_stands_over_its_peak():
    mv = np.zeros(500, np.float32)
    mv[250] = 1
    art = draw_trace(0, mv, {2.0: "V"}, width=80, height=8)
    assert [column for column, cell in enumerate(art.rows[0]) if cell != " "] == [art.labels.index("V")]


@pytest.mark.parametrize(("width", "height"), [(120, 50), (80, 24), (60, 15), (60, 12)])
def test_alarms_advice_and_notes_fit_any_terminal_and_names_stay_text(width, height):
    board = ShownAlarms()
    board.apply(alarm("a-1").to_dict())
    state = {
        "vitals": Vitals(9, 188, "good", "vf", None, 17),
        "advice": Advice(9, "shock", "VF"),
        "alarms": board.showing(),
    }
    snapshot = Snapshot("[red]\x1b[2J", 60, 9, Traces(0, [np.zeros(1000, np.float32)], ("ECG",)), {7.0: "V"}, **state)
    console = Console(file=io.StringIO(), width=width, height=height)
    console.print(lay_out(snapshot, ["no broker " * 9 + "at all"], "", width, height))
    shown = console.file.getvalue()
    assert shown.count("\n") <= height
    for words in ("188 bpm", "PVCs 17", "SHOCK", "!!! Ventricular fibrillation", "at all", r"[red]\x1b[2J"):
        assert words in shown


@pytest.mark.parametrize(("height", "drawn"), [(50, ["II", "[b]V5"]), (24, ["II", "[b]V5"]), (17, ["[b]V5"])])
def test_every_lead_is_drawn_with_its_quality_and_a_low_terminal_keeps_the_good_one(height, drawn):
    vitals = Vitals(9, 72, "good", leads=(LeadQuality("II", "lead_off"), LeadQuality("[b]V5", "good")))
    traces = Traces(0, [np.full(1000, np.nan, np.float32), np.zeros(1000, np.float32)], ("II", "[b]V5"))
    console = Console(file=io.StringIO(), width=80, height=height)
    console.print(lay_out(Snapshot("port", None, traces=traces, vitals=vitals), [], "", 80, height))
    shown = console.file.getvalue()
    assert shown.count("\n") <= height and "II: lead off" in shown
    assert re.findall(r"(\S+)  2 mV", shown) == drawn


def test_a_low_terminal_draws_the_lead_that_fibrillates_and_not_the_quiet_one():
    vitals = Vitals(9, None, "good", "vf", leads=(LeadQuality("II", "good"), LeadQuality("V5", "good")))
    traces = Traces(0, [np.zeros(1000, np.float32), 0.5 * np.sin(np.arange(1000, dtype=np.float32) / 4)], ("II", "V5"))
    console = Console(file=io.StringIO(), width=80, height=16)
    console.print(lay_out(Snapshot("port", None, traces=traces, vitals=vitals), [], "", 80, 16))
    assert re.findall(r"(\S+)  2 mV", console.file.getvalue()) == ["V5"]


@pytest.mark.parametrize("step", PROMPT_HEADLINES)
@pytest.mark.parametrize(("width", "height"), [(80, 24), (80, 18), (80, 13)])
def test_a_prompt_is_large_where_it_fits_and_hides_no_alarm(step, width, height):
    shown = ShownAlarms()
    shown.apply(alarm("a-1").to_dict())
    shown.apply(alarm("a-1", "cleared").to_dict() | {"reason": "signal_lost"})
    state = {"vitals": Vitals(9, None, "poor", None, 104), "prompt": Prompt(9, step, "Training only.", 110)}
    console = Console(file=io.StringIO(), width=width, height=height)
    console.print(lay_out(Snapshot("port", None, alarms=shown.showing(), **state), [], "", width, height))
    text, headline = console.file.getvalue(), PROMPT_HEADLINES[step]
    assert text.count("\n") <= height
    assert "Advice" not in text
    assert (large_letters(headline)[1] if height > 13 else headline.upper()) in text
    for words in ("Training only.", "Measured 104 a minute. Aim for 110.", "outcome unknown: signal lost"):
        assert words in text


def test_in_a_terminal_it_draws_rings_takes_an_acknowledgement_and_leaves_the_terminal_as_it_was(tmp_path):
    def shows(pattern):
        nonlocal shown
        while select.select([ours], [], [], 0)[0]:
            shown += os.read(ours, 1 << 16)
        return re.search(pattern, re.sub(r"\x1b\[[\d;?]*[a-zA-Z]", "", shown.decode(errors="replace")))

    record = write_patient(tmp_path / "flat", [Episode("asystole", 600)])
    (tmp_path / "limits.toml").write_text("[limits]\nasystole_s = 2\n")
    shown, (ours, theirs) = b"", os.openpty()
    fcntl.ioctl(ours, termios.TIOCSWINSZ, struct.pack("4H", 30, 100, 0, 0))
    before = termios.tcgetattr(theirs)
    terminal = {
        **dict.fromkeys(("stdin", "stdout", "stderr"), theirs),
        "env": {name: value for name, value in os.environ.items() if name not in ("COLUMNS", "LINES")}
        | {"TERM": "xterm", "PYTHONUTF8": "1"},
        "start_new_session": True,
        "preexec_fn": lambda: fcntl.ioctl(0, termios.TIOCSCTTY, 0),
    }
    with contextlib.ExitStack() as stack:
        stack.callback(os.close, ours)
        stack.callback(os.close, theirs)
        monitor = stack.enter_context(Running("run", record, "--config", tmp_path / "limits.toml", **terminal))
        for pattern in ("[\u2801-\u28ff]{10}", r"0:00:\d\d of 0:10:00", "Heart rate +-- bpm", "!!! Asystole", "\a"):
            wait_for(lambda: shows(pattern))  # noqa: B023 - it is called at once
        os.write(ours, b"a")
        wait_for(lambda: shows("Asystole +since .*, acknowledged"))
        os.write(ours, b"\x03")
        wait_for(lambda: shows("ENDED") and monitor.poll() is not None)
        assert monitor.returncode == 0
        assert termios.tcgetattr(theirs) == before
        assert shown.rindex(b"\x1b[?25h") > shown.rindex(b"\x1b[?25l"), "the cursor is left hidden"
