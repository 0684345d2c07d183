"""`vigil demo --class`: the real monitor as a training AED on a manikin, with the teacher at the keyboard."""

import tempfile
from collections import deque
from collections.abc import Sequence
from contextlib import ExitStack, closing, suppress
from datetime import datetime
from itertools import count
from pathlib import Path

from edge import Monitor
from edge.errors import InputError, VigilError
from edge.events import Event, Prompt
from edge.problems import Problems
from edge.rhythm.limits import Limits
from edge.running.loop import Loop
from edge.running.stopping import Stop, Stopped
from edge.shock.prompts import COMPRESSIONS_PER_MIN, CYCLE_RANGE_S, CYCLE_S, Prompter
from edge.sinks.base import NewPatient, Request, Run, Sink
from edge.sinks.mqtt.delivery import DeliverySink
from edge.sinks.present import Present
from edge.sinks.terminal.keyboard import PressedKeys, single_keys
from edge.sinks.wording import PROMPT_HEADLINES
from edge.sources.base import Reading
from edge.station.bedside import BedsidePage
from firmware_sim.classroom.debrief import Debrief, clock
from firmware_sim.classroom.manikin import Manikin
from firmware_sim.demo.desk import LOOPBACK, free_port, open_browser, say
from firmware_sim.rhythms import check_range
from firmware_sim.scenario import Scenario
from firmware_sim.scenario_file import load_scenario

DEVICE = "class"
SCRIPTS = {path.stem: path for path in sorted(Path(__file__).with_name("scripts").glob("*.toml"))}
RATE_RANGE, RATE_STEP = (70, 150), 10
_KEYS = """\
  Enter   the pads are on: the script starts
  Space   compressions start, or stop
  + -     faster, slower
  s       the shock button, which the page has too
  q       end, and debrief
"""


def run_class(script: str, *, port: int | None, browser: bool, speed: float, cycle_s: float | None) -> None:
    check_range("--speed", speed, 0.1, 20)
    check_range("--aed-cycle-s", cycle_s, *CYCLE_RANGE_S)
    manikin, port = Manikin(Path(script).stem, load_script(script), speed), free_port(port)
    stop, problems, requests = Stop(), Problems(), deque[Request]()

    def request(asked: Request) -> None:
        if isinstance(asked, NewPatient):
            problems.report("patient", "a class has one patient: end it with q, and start another")
        else:
            requests.append(asked)

    with ExitStack() as parts, suppress(Stopped):
        if (keys := parts.enter_context(single_keys())) is None:
            raise InputError("a class takes the teacher's keys: run it in a terminal")
        say(f"Vigil class: {manikin.name}. For training only: it drives nothing, and is not a medical device.\n")
        run, present = Run(DEVICE, manikin, Monitor(manikin.fs), fast=False), Present(Limits(), request)
        folder = Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="vigil-class-")))
        page = BedsidePage(DEVICE, present, problems, (LOOPBACK, port), None, folder)
        sinks = [present, parts.enter_context(closing(DeliverySink(page))), Teacher(manikin, present, keys, stop)]
        say(f"The AED's screen is at {page.address} (tap it once, for the sound). Your keys, here:\n\n{_KEYS}")
        if browser:
            open_browser(page.address)
        parts.enter_context(stop.on_signals())
        Loop(run, sinks, requests, stop, problems, None, Prompter(cycle_s or CYCLE_S)).play()
    if manikin.account.rhythms:
        debrief = Debrief(manikin.name, manikin.account)
        say("\n".join(["", *debrief.lines(), ""]))
        path = _save(debrief)
        say(f"The debrief is in {path}")
        if browser:
            open_browser(path.as_uri())


def load_script(script: str) -> Scenario:
    if script not in SCRIPTS and not script.lower().endswith(".toml"):
        raise InputError(f"there is no script '{script}': choose from {', '.join(SCRIPTS)}, or give a .toml file")
    return load_scenario(SCRIPTS.get(script) or Path(script))


def _save(debrief: Debrief) -> Path:
    now = datetime.now().astimezone()
    path = next(path for n in count(1) if not (path := Path.cwd() / f"debrief-{now:%Y-%m-%d}-{n}.html").exists())
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(debrief.page(f"{now:%Y-%m-%d %H:%M}"))
    except OSError as error:
        raise VigilError(f"cannot write {path} ({error.strerror}): hold the next class in another folder") from None
    return path


class Teacher(Sink):
    """Passes the teacher's keys and the student's shocks on to the manikin, and says what happens."""

    def __init__(self, manikin: Manikin, present: Present, keys: PressedKeys, stop: Stop) -> None:
        self._manikin, self._present, self._keys, self._stop = manikin, present, keys, stop
        self._per_min = COMPRESSIONS_PER_MIN
        self._rhythms_told = 0

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        for prompt in (event for event in events if isinstance(event, Prompt)):
            self._say("AED", PROMPT_HEADLINES[prompt.coaching or prompt.step])
            if prompt.step == "shock_given":
                if self._manikin.is_compressed:
                    self._say("rescuer", "was touching the patient at the shock!")
                self._manikin.shock()
        for _, rhythm in self._manikin.account.rhythms[self._rhythms_told :]:
            self._say("patient", rhythm)
            self._rhythms_told += 1
        for key in self._keys().decode(errors="ignore").lower():
            self._obey(key)

    def _obey(self, key: str) -> None:
        manikin = self._manikin
        match key:
            case "q":
                self._stop.request()
            case "\n" | "\r":
                manikin.has_pads = True
            case " " | "s" if not manikin.has_pads:
                self._say("", "press Enter first, when the pads are on")
            case "s":
                self._present.give_shock()
            case " ":
                manikin.compress(None if manikin.is_compressed else self._per_min)
                self._say("rescuer", f"compresses, {self._per_min} a minute" if manikin.is_compressed else "stops")
            case "+" | "=" | "-":
                wanted = self._per_min + (-RATE_STEP if key == "-" else RATE_STEP)
                self._per_min = min(max(wanted, RATE_RANGE[0]), RATE_RANGE[1])
                if manikin.is_compressed:
                    manikin.compress(self._per_min)
                self._say("rescuer", f"{self._per_min} a minute")

    def _say(self, who: str, text: str) -> None:
        say(f"{clock(self._manikin.t):>6}  {who:8} {text}")
