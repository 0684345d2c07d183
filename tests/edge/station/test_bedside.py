"""`vigil run --web` in Chromium. The patient comes through standard input, as fast as the test wants."""

import contextlib
import re
import socket
import subprocess
import threading
from dataclasses import replace
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

import numpy as np
import pytest

from edge import Limits
from edge.events import Vitals
from edge.problems import Problems
from edge.sinks.present import Present
from edge.station.bedside import BedsidePage
from edge.store.clock import is_unsynchronised
from tests.broker import Mosquitto, wait_for
from tests.delivery import Bed, alarm
from tests.running import Running, vigil
from tests.signals import FS, story
from tests.station import TRACE, draws

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TOKEN = "0123456789abcdef"
NO_TIMERS = "window.setInterval = window.setTimeout = window.requestAnimationFrame = () => 0;"  # worse than hidden


@contextlib.contextmanager
def bedside(*options, rhythm="sinus"):
    """Yields the process. Its patient has the `rhythm` that is set on it, at `speed` times the real pace."""
    signals = {name: story((name, 20)) for name in ("sinus", "vf")} | {"none": np.full(20 * FS, np.nan)}
    stopping, pipes = threading.Event(), {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "bufsize": 0}

    def play():
        position = 0
        with contextlib.suppress(BrokenPipeError):
            while not stopping.wait(0.1):
                indices = np.arange(position, position := position + monitor.speed * FS // 10)
                samples = signals[monitor.rhythm].take(indices, mode="wrap")
                monitor.stdin.write("".join(f"{mv:.4f}\n" for mv in samples).encode())

    source = ["-", "--fs", FS, "--gain", 1, "--fast"]
    with Running("run", *source, "--web", 0, "--device", "bed1", *options, **pipes) as monitor:
        monitor.address = next(found[0] for line in monitor.stderr if (found := re.search(r"http\S+", line.decode())))
        monitor.rhythm, monitor.speed = rhythm, 3
        thread = threading.Thread(target=play)
        thread.start()
        try:
            yield monitor
        finally:
            stopping.set()
            monitor.kill()
            thread.join()


def test_with_no_broker_the_page_prompts_a_rescue_and_reminds(open_page):
    with bedside("--aed", "--aed-cycle-s", 300, rhythm="none") as monitor:
        page = open_page(monitor.address, 390, 800)
        page.click("#muted")
        expect(page.locator("#prompt")).to_contain_text("Attach pads")
        monitor.rhythm = "vf"
        wait_for(
            lambda: "Training only. Shock advised. Stand clear, and press the shock button." in page.evaluate("speech")
        )
        expect(page.locator("#prompt")).to_contain_text(re.compile("Training.*Compress.*Aim for 110", re.DOTALL))
        assert page.evaluate("speech")[-2] is None  # the last was cut short
        wait_for(lambda: draws(page, "#focus canvas", TRACE))
        expect(page.locator("#limits")).to_contain_text("Gain")
        page.evaluate("clicks.length = 0")
        wait_for(lambda: len(page.evaluate("clicks")) > 3)
        assert np.median(np.diff(page.evaluate("clicks"))) == pytest.approx(60 / 110)
        assert page.evaluate("document.documentElement.scrollWidth") == 390

        for speed in (40, 3):
            page.click("#focus .acknowledge")
            expect(page.locator("#calls")).to_have_text("✓!!!bed1VF")
            expect(page.locator("#focus .alarms")).not_to_contain_text("not told")
            monitor.speed = speed
            if speed > 3:
                expect(page.locator("#calls")).to_have_text("!!!bed1VF")
                monitor.speed = 3

        monitor.rhythm = "none"
        expect(page.locator("#prompt")).to_contain_text("Attach pads")
        expect(page.locator("#calls")).to_contain_text("VF: outcome unknown")
        expect(page.locator("#history")).to_contain_text("outcome unknown: signal lost")

        monitor.kill()
        expect(page.locator("#outage")).to_contain_text("Monitor lost")
        expect(page.locator("#prompt")).to_be_hidden()


def test_beside_a_broker_both_agree_and_an_alarm_outlasts_a_crash(open_page, tmp_path):
    with Mosquitto(tmp_path) as broker, broker.subscriber() as heard:
        options = ["--mqtt", broker.url, "--data", tmp_path / "data", "--aed"]
        with bedside(*options, rhythm="vf"):
            wait_for(lambda: "shock_advised" in [prompt["step"] for prompt in heard.payloads("prompt")])
            heard.publish("vigil/bed1/command", '{"training_shock": ""}')
            wait_for(lambda: "shock_given" in [prompt["step"] for prompt in heard.payloads("prompt")])
            wait_for(lambda: "vf" in [alarm["name"] for alarm in heard.payloads("alarm")])
        with bedside(*options) as monitor:
            page = open_page(monitor.address)
            expect(page.locator("#focus .alarms")).to_contain_text(re.compile("outcome unknown.*monitor restarted"))
            expect(page.locator("#history")).to_contain_text("outcome unknown: monitor restarted")
            page.click("#focus .acknowledge")
            wait_for(lambda: heard.payloads("active")[-1]["alarms"] == [])
            expect(page.locator("#calls")).to_be_empty()


def test_after_a_restart_the_page_has_the_patients_history_and_trend_from_the_log(open_page, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.store.clock.is_unsynchronised", is_unsynchronised)  # as the next process will find it
    with Bed(tmp_path, web=0, patient="Mrs B") as bed:
        bed.run = replace(bed.run, patient="Mrs B")
        for sink in bed.sinks:
            sink.begin(bed.run)
        bed.say(alarm("a-1", name="af"), alarm("a-1", "cleared", "af"), *[Vitals(1.0, 123, "good")] * 30)
    with bedside("--data", tmp_path, "--patient", "Mrs B") as monitor:
        page = open_page(monitor.address)
        expect(page.locator("#history")).to_contain_text(re.compile(r"Atrial fibrillation\d\d:"))
        expect(page.locator("#trend path")).to_have_attribute("d", re.compile(",-123"))


def test_over_plain_http_it_needs_the_token_warns_of_sleep_and_sounds_without_timers(open_page, tmp_path):
    def status(address, **headers):
        try:
            return build_opener(ProxyHandler({})).open(Request(address, headers=headers), timeout=60).close() or 200
        except HTTPError as error:
            return error.close() or error.code

    (tmp_path / "token").write_text(TOKEN)
    with bedside("--web-token-file", tmp_path / "token") as monitor:
        assert (status(monitor.address), status(monitor.address, Origin="http://other.example")) == (401, 403)
        page = open_page(f"{monitor.address.replace('127.0.0.1', 'ward.test')}?token={TOKEN}", script=NO_TIMERS)
        expect(page.locator("#risks")).to_contain_text("Over plain HTTP")
        page.dispatch_event("#muted", "click")
        page.keyboard.press("x")
        expect(page.locator("#focus")).to_contain_text("No shock")
        page.evaluate("{ const now = Date.now; Date.now = () => now() + 60000; }")
        expect(page.locator("#stopped")).to_contain_text("sounded no alarm")
        page.evaluate("tones.length = 0")
    wait_for(lambda: 587 in page.evaluate("tones"))


def test_a_port_that_is_taken_stops_no_monitor_and_is_served_once_it_is_free(monkeypatch):
    monkeypatch.setattr("edge.station.bedside.RETRY_S", 0.05)
    problems, taken = Problems(), socket.create_server(("127.0.0.1", 0))
    address = taken.getsockname()
    with taken, contextlib.closing(BedsidePage("bed1", Present(Limits(), print), problems, address, None, None)):
        assert "already in use" in problems.present[0]
        taken.close()
        wait_for(lambda: not problems.present)
        with build_opener(ProxyHandler({})).open(f"http://127.0.0.1:{address[1]}/", timeout=60) as answer:
            assert b"Vigil" in answer.read()


def test_a_page_for_other_machines_with_no_token_gets_one_line():
    done = vigil("run", "-", "--web", 0, "--web-host", "0.0.0.0", stdin=subprocess.DEVNULL)
    [line] = done.stderr.splitlines()
    assert (done.returncode, "--web-token-file" in line) == (2, True)
