"""Outages and restarts as a ward sees them: Chromium, the real station, a real Mosquitto and the real publisher."""

import contextlib
import random
import re
import signal
from itertools import count

import pytest

from edge.events import LETHAL_ALARMS, Alarm
from edge.store.reader import read_log
from tests.broker import Mosquitto, wait_for
from tests.delivery import Bed, alarm
from tests.station import beating, station

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

# Notes each lethal alarm that leaves the bed's tile.
WATCH = """{
  let shown = [];
  window.left = [];
  new MutationObserver(() => {
    const now = [...document.querySelectorAll("#focus .alarm[data-priority=high]")].map((badge) => badge.dataset.id);
    left.push(...shown.filter((id) => !now.includes(id)));
    shown = now;
  }).observe(document, { childList: true, subtree: true });
}"""
ROWS = "() => [...document.querySelectorAll('#history tr')].map((row) => [...row.cells].map((td) => td.textContent))"
CLOCK = "(times) => import('./words.js').then(({ timeWords }) => times.map(timeWords))"


class Site(contextlib.ExitStack):
    def __init__(self, tmp_path):
        super().__init__()
        self._root, self._numbers, self._port = tmp_path, count(1), 0
        self.broker = self.enter_context(Mosquitto(tmp_path, settings=["persistence true"]))
        self._station, self._device = (self.enter_context(contextlib.ExitStack()) for _ in range(2))
        self.restart_station()
        self.restart_device(is_folder_lost=True)

    def stop_station(self):
        self.server.terminate()
        assert self.server.wait(60) == 0

    def restart_station(self):
        self._station.close()
        self.server = self._station.enter_context(station(self.broker.url, "--data", self._root, port=self._port))
        self._port = self.server.address.split(":")[2].strip("/")

    def stop_device(self):
        self._device.close()

    def restart_device(self, is_folder_lost=False):
        self.stop_device()
        run = f"run{next(self._numbers)}"
        self.folder = self._root / run if is_folder_lost else self.folder
        self.bed = self._device.enter_context(beating(Bed(self.folder, self.broker.url, run_id=run)))

    def say(self, *events):
        """Returns once the log has them."""
        self.bed.say(*events)
        wait_for(lambda: (events[-1].id, events[-1].state) in self.logged())

    def logged(self):
        return {(event["id"], event["state"]): event for event in read_log(self.folder) if event["type"] == "alarm"}


@pytest.fixture
def site(tmp_path, monkeypatch):
    monkeypatch.setattr("edge.mqtt.link.LAST_RETRY_S", 0.1)
    with Site(tmp_path) as site:
        yield site


def expect_live(page):
    expect(page.locator("#focus .tile")).to_have_attribute("data-contact", "live")


def expect_history_of_log(page, site):
    """The newest rows, which are those of the folder in use."""
    logged, rows = site.logged(), []
    for alarm_id in reversed([alarm_id for alarm_id, state in logged if state == "raised"]):
        cleared = logged.get((alarm_id, "cleared"), {})
        raised_at, ended_at = page.evaluate(CLOCK, [logged[alarm_id, "raised"]["time"], cleared.get("time")])
        reason = cleared.get("reason", "").replace("_", " ")
        rows.append([raised_at, f"outcome unknown: {reason}" if reason else ended_at or "no"])
    page.wait_for_function(
        f"(rows) => `${{({ROWS})().slice(0, rows.length).map((row) => [row[0], row[2]])}}` === `${{rows}}`", arg=rows
    )


def test_no_outage_or_restart_ends_a_vf_or_takes_it_off_the_screen(site, open_page):
    page = open_page(site.server.address, script=WATCH)
    expect_live(page)
    site.broker.stop()  # which saves the list of alarms that it holds now: an empty one
    site.broker.start()
    site.say(alarm("a-1"))
    expect(page.locator("#calls")).to_have_text("!!!bed1VF")

    site.broker.stop(signal.SIGKILL)
    expect(page.locator("#outage")).to_contain_text("Broker lost")
    site.say(alarm("a-2", name="af", priority="low"), alarm("a-2", "cleared", "af", priority="low"))
    site.broker.start()
    expect_live(page)
    expect_history_of_log(page, site)
    assert [row[2] == "no" for row in page.evaluate(ROWS)] == [False, True]

    site.restart_device(is_folder_lost=True)
    expect(page.locator("#calls")).to_have_text("!!!bed1VF: outcome unknown")
    rows = wait_for(lambda: "no longer has it" in str(rows := page.evaluate(ROWS)) and rows)
    assert page.evaluate("left") == []

    site.stop_device()
    site.stop_station()
    site.broker.stop(signal.SIGKILL)
    site.restart_station()  # with nobody to ask
    page = open_page(site.server.address)
    expect(page.locator("#calls")).to_have_text("!!!bed1VF: outcome unknown")
    wait_for(lambda: page.evaluate(ROWS) == rows)
    for chart in ("#trend", "#day"):
        expect(page.locator(f"{chart} path")).to_have_attribute("d", re.compile(",-72"))
    page.click("#focus .acknowledge")
    expect(page.locator("#calls")).to_be_empty()
    expect(page.locator("#history")).to_contain_text("(at this station)")


def test_a_vf_whose_lead_comes_off_stays_as_prominent_as_it_was(site, open_page):
    page = open_page(site.server.address, 390, 800)
    expect_live(page)
    site.bed.quality = "lead_off"
    expect(page.locator("#focus .cover")).to_have_text("Lead off")
    site.say(alarm("a-1"), Alarm(2.0, "a-1", "vf", "high", "cleared", "signal_lost"))
    expect(page.locator("#calls")).to_have_text("!!!bed1VF: outcome unknown")
    page.click("#focus .acknowledge")
    wait_for(lambda: not site.bed.present.alarms)
    expect(page.locator("#focus .alarm")).to_have_attribute("data-id", "unresolved")
    expect(page.locator("#calls")).to_have_text("✓!!!bed1VF: outcome unknown")
    expect(page.locator("#focus .tile")).to_have_attribute("data-priority", "high")
    expect(page.locator("#focus .cover")).to_have_text("VF: outcome unknown Lead off")
    site.bed.quality = "good"
    expect(page.locator("#calls")).to_be_empty()


@pytest.mark.parametrize("seed", range(2))
def test_over_seeded_faults_the_history_equals_the_log_and_no_lethal_alarm_leaves(site, open_page, seed):
    def raise_alarms():
        for _ in range(chance.randint(1, 2)):
            alarm_id, name = f"{site.bed.run.id}-{next(numbers)}", chance.choice(["vf", "asystole", "af"])
            priority = "high" if name in LETHAL_ALARMS else "low"
            site.say(
                *(
                    alarm(alarm_id, state, name, priority=priority)
                    for state in ("raised", "cleared")[: chance.randint(1, 2)]
                )
            )

    chance, numbers = random.Random(seed), count(1)
    page = open_page(site.server.address, script=WATCH)
    expect_live(page)
    for fault in chance.sample(["broker stops", "broker dies", "station", "device", "folder"], 5):
        raise_alarms()
        if fault.startswith("broker"):
            site.broker.stop(signal.SIGKILL if fault == "broker dies" else signal.SIGTERM)
            raise_alarms()
            site.broker.start()
        elif fault == "station":
            site.stop_station()
            raise_alarms()
            site.restart_station()
        else:
            site.restart_device(is_folder_lost=fault == "folder")
    raise_alarms()
    expect_live(page)
    expect_history_of_log(page, site)
    assert page.evaluate("left") == []
    lethal = {alarm_id for (alarm_id, _), event in site.logged().items() if event["name"] in LETHAL_ALARMS}
    badges = page.locator("#focus .alarm[data-calling=true]")
    assert lethal <= set(badges.evaluate_all("(badges) => badges.map((badge) => badge.dataset.id)"))
