"""The page in Chromium, fed by the real station, a real Mosquitto and the devices' real publishing code."""

import contextlib
import json
import re
import signal
from functools import partial
from types import SimpleNamespace

import pytest

from edge.events import Advice, Vitals
from edge.mqtt.topics import topic
from tests.broker import Mosquitto, wait_for
from tests.delivery import Bed, alarm
from tests.station import LABEL, TRACE, beating, draws, station

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

# Six tiles, of which c and d are pressing. For each change of ranks, it gives their order and those that it moved.
ARRANGE = """async (changes) => {
  const ward = document.createElement("div");
  const layout = new (await import("./layout.js")).Layout(ward);
  const tiles = [..."abcdef"].map((name) => {
    return { name, rank: "cd".includes(name) ? 4 : 51, element: Object.assign(new Image(), { id: name }) };
  });
  layout.arrange(tiles);
  const observer = new MutationObserver(() => {});
  observer.observe(ward, { childList: true });
  const names = (nodes) => nodes.map((node) => node.id).join("");
  return changes.map((ranks) => {
    for (const tile of tiles) tile.rank = ranks[tile.name] ?? tile.rank;
    layout.arrange(tiles);
    return [names([...ward.children]), names(observer.takeRecords().flatMap((record) => [...record.addedNodes]))];
  });
}"""

# The pieces of a name that are wholly in sight.
LEGIBLE = """(name) => [...name.children].filter((piece) => {
  const [{ right }, edge] = [piece.getBoundingClientRect(), name.getBoundingClientRect().right + 1];
  return piece.scrollWidth <= piece.clientWidth && right <= edge;
}).map((piece) => piece.textContent).join(" ")"""


@pytest.fixture
def site(open_page, tmp_path):
    with contextlib.ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(tmp_path))
        server = stack.enter_context(station(broker.url))

        def admit(device, **options):
            return stack.enter_context(
                beating(Bed(tmp_path / str(len(list(tmp_path.iterdir()))), broker.url, device=device, **options))
            )

        yield SimpleNamespace(broker=broker, server=server, open_page=partial(open_page, server.address), admit=admit)


def tile(page, device):
    return page.locator(f"#ward [data-device='{device}']")


def expect_live(page, device):
    expect(tile(page, device)).to_contain_text(re.compile("72.*Regular rhythm.*No shock", re.DOTALL))
    wait_for(lambda: draws(page, f"[data-device='{device}'] canvas", TRACE))


def expect_not_live(page, device, words):
    expect(tile(page, device).locator(".cover")).to_have_text(words)
    expect(tile(page, device)).not_to_contain_text(re.compile("72|Regular|No shock"))
    assert not draws(page, f"[data-device='{device}'] canvas", TRACE)


def test_a_beds_view_has_its_intervals_while_they_are_live(site):
    bed, page = site.admit("bed1"), site.open_page()
    expect(page.locator("#intervals")).to_have_text("PR --QRS 94 msQT --QTc --ST +0.10 mV")
    bed.is_beating.clear()
    expect(page.locator("#intervals")).to_have_text("PR --QRS --QT --QTc --ST --", timeout=15_000)


def test_every_lead_shows_with_its_quality_and_a_low_tile_keeps_the_good_one(site):
    bed = site.admit("bed1", leads=("II", "<b>V5"))
    site.admit("bed2")
    wall = site.open_page()
    names = tile(wall, "bed1").locator(".leads li")
    expect(names).to_have_text(["II", "<b>V5"])
    expect(tile(wall, "bed2").locator(".leads li")).to_have_count(0)
    bed.lead_qualities["II"] = "lead_off"
    bed.say(alarm("a-1", name="lead_degraded", priority="low", t=bed.monitor.t))
    expect(tile(wall, "bed1")).to_contain_text(re.compile("One lead has failed.*72.*II: off", re.DOTALL))
    expect(names).to_have_text(["II: off", "<b>V5"])
    wall.set_viewport_size({"width": 700, "height": 330})
    expect(names).to_have_text(["<b>V5"])
    wait_for(lambda: draws(wall, "[data-device='bed1'] canvas", TRACE))
    bed.lead_qualities["II"], bed.lead_mv[1] = "good", 0.01
    expect(names).to_have_text(["II"])
    bed.lead_qualities["II"] = "lead_off"
    wall.set_viewport_size({"width": 1000, "height": 900})
    tile(wall, "bed1").locator(".name").click()
    expect(wall.locator("#focus .leads li")).to_have_text(["II: off", "<b>V5: good"])
    wall.click("#history button")
    expect(wall.locator("#paper svg").first.locator("text.lead")).to_have_text(["II", "<b>V5"])
    expect(wall.locator("#paper svg").first.locator(".trace")).to_have_count(2)


def test_an_alarm_comes_first_sounds_explains_itself_and_is_acknowledged_everywhere(site):
    site.admit("bed1")
    bed = site.admit("bed2")
    wall = site.open_page()
    expect_live(wall, "bed2")
    wait_for(lambda: draws(wall, "[data-device='bed2'] canvas", LABEL))
    bed.say(alarm("a-1"), Advice(1.0, "shock", "VF"))
    expect(wall.locator("#ward .tile").first).to_contain_text(
        re.compile("bed2.*!!!Ventricular fib.*Shock adv", re.DOTALL)
    )
    assert tile(wall, "bed2").bounding_box()["y"] < tile(wall, "bed1").bounding_box()["y"]
    expect(wall).to_have_title("!!! bed2 VF · Vigil")
    expect(wall.locator("#muted")).to_be_visible()
    assert wall.evaluate("tones") == []
    wall.click("#muted")
    expect(wall.locator("#muted")).to_be_hidden()
    wait_for(lambda: 880 in wall.evaluate("tones"))

    phone = site.open_page(390, 800)  # in the middle of the alarm
    tile(phone, "bed2").locator(".name").click()
    expect(phone).to_have_url(f"{site.server.address}#bed=bed2")
    expect(phone.locator("#findings")).to_contain_text("normal0.25VF0.75Rule 3 IF swing is high THEN vf")
    wait_for(lambda: draws(phone, "#pwv", [255, 249, 197]))
    assert phone.evaluate("document.documentElement.scrollWidth") == 390

    bed.say(alarm("a-1", "cleared"))
    expect(tile(wall, "bed2").locator(".alarm")).to_contain_text("ended")
    with site.broker.subscriber("vigil/+/command") as heard:
        phone.click("#focus .acknowledge")
        assert wait_for(lambda: heard.payloads("command"))[0] == {"acknowledge": "a-1"}
    expect(wall.locator(".alarm[data-priority=high]")).to_have_count(0)
    expect(phone.locator("#history tr")).to_have_text(re.compile(r"Ventricular fibrillation(\d\d:\d\d:\d\d){2}"))


def test_a_silent_bed_and_a_lost_broker_or_station_never_look_live(site):
    page, bed = site.open_page(), site.admit("bed1")
    expect(page.locator("#focus")).to_contain_text("bed1")  # alone, it has the whole screen
    site.admit("bed2")
    expect_live(page, "bed1")
    bed.is_beating.clear()
    expect_not_live(page, "bed1", "No data")
    expect(page.locator("#calls")).to_contain_text("!!bed1No data")
    expect_live(page, "bed2")
    bed.is_beating.set()
    expect_live(page, "bed1")

    site.broker.stop(signal.SIGKILL)
    expect(page.locator("#outage")).to_contain_text("Broker lost")
    expect_not_live(page, "bed1", "Not live")
    site.broker.start()
    expect_live(page, "bed1")

    site.server.send_signal(signal.SIGSTOP)
    expect(page.locator("#outage")).to_contain_text("Station lost")
    expect_not_live(page, "bed1", "Not live")
    site.server.send_signal(signal.SIGCONT)
    expect_live(page, "bed1")

    site.server.terminate()
    assert site.server.wait(60) == 0
    expect_not_live(page, "bed1", "Not live")
    with station(site.broker.url, port=site.server.address.split(":")[2].strip("/")):
        expect_live(page, "bed1")
        expect(page.locator("#outage")).to_be_hidden()


def test_a_full_wall_fits_the_screen_and_keeps_names_and_payloads_as_text(site):
    markup = "<img src=x onerror=oops()>"
    with site.broker.subscriber("none") as device:
        for number in range(1, 40):
            device.publish(f"vigil/spare{number}/status", "offline", retain=True)
        odd = {"id": markup, "name": markup, "priority": "low", "state": "raised", "time": markup}
        device.publish(f"vigil/{markup}/active", json.dumps({"alarms": [odd], "problems": [markup]}), retain=True)
        device.publish("vigil/__proto__/active", json.dumps({"alarms": [odd | {"name": "constructor"}]}), retain=True)
        device.publish("vigil/spare1/advice", b"\xff{", retain=True)
    page, bed = site.open_page(), site.admit("bed1")
    expect(page.locator("#ward .tile")).to_have_count(42)
    expect(page.locator("#losses")).to_contain_text(re.compile("Acknowledge (39|4.) lost beds"))
    page.click("#losses")
    expect(tile(page, "spare39")).to_have_attribute("data-calling", "false")
    wait_for(lambda: page.locator(".wall").count() and draws(page, ".wall", TRACE))
    assert page.locator("#ward").evaluate("ward => ward.scrollHeight <= ward.clientHeight")

    bed.say(alarm("a-1"))
    expect(page.locator("#ward .tile").first).to_have_attribute("data-device", "bed1")
    expect_live(page, "bed1")
    assert not draws(page, ".wall", TRACE)  # nothing stays behind where the bed was

    tile(page, markup).click()
    expect(page.locator("#focus .problems")).to_have_text(markup)
    expect(page.locator("#history")).to_contain_text(markup)
    assert page.locator("img").count() == 1  # the logo

    # To move any other would cost its layout, and hold up the next alarm.
    changes = [{"a": 0, "b": 0}, {"a": 51, "b": 51}, {"e": 8, "f": 0}, {"c": 51, "d": 51, "f": 51}]
    arranged = page.evaluate(ARRANGE, changes)
    assert [order for order, _ in arranged] == ["abcdef", "cdabef", "fcdeab", "eabcdf"]
    assert all(set(moved) <= set(change) for (_, moved), change in zip(arranged, changes, strict=True))


def test_a_nurse_labels_a_bed_and_after_a_restart_of_everything_finds_it_lost_rests_it_and_removes_it(site):
    label, port = "<i>Bay</i> 2", site.server.address.split(":")[2].strip("/")
    site.admit("bed1")
    bed, page = site.admit("bed2"), site.open_page(390, 800)
    tile(page, "bed2").locator(".name").click()
    expect(page.locator("#limits")).to_contain_text("tachycardia140 bpm for 17 beats")
    expect(page.locator("#sentence")).to_have_text("sinus")  # the reason, for want of a text
    expect(page.locator("#verdict .given")).to_contain_text(re.compile(r"As measured at \d\d:.*Not live"))
    expect(page.get_by_text("1.23 mV")).to_be_hidden()
    page.click("#verdict summary")
    expect(page.get_by_text("1.23 mV")).to_be_visible()
    expect(page.locator("#verdict")).to_contain_text("beats are narrow: no shockswing1.23 mVVF by trace0")
    expect(page.locator("#focus")).to_contain_text(re.compile("25 mm/s, 10 mm/mV.*PVCs 3/min", re.DOTALL))
    with site.broker.subscriber("none") as device:
        advice = {"advice": "shock", "reason": "VF", "text": "Coarse waves, <b>no</b> beats.", "run": "run"}
        device.publish("vigil/bed2/advice", json.dumps(advice))
    expect(page.locator("#sentence")).to_have_text(advice["text"])
    page.dblclick("#label")
    page.get_by_label("Label", exact=True).fill("BED1")
    page.keyboard.press("Enter")
    assert "Another bed" in page.locator("#naming input").evaluate("input => input.validationMessage")
    page.get_by_label("Label", exact=True).fill(label)
    page.keyboard.press("Enter")
    expect(page.locator("#focus .name")).to_have_text(label)
    expect(page.locator("#remove")).to_be_hidden()

    site.server.terminate()
    assert site.server.wait(60) == 0
    bed.close()
    site.broker.stop(signal.SIGKILL)
    site.broker.start()
    with station(site.broker.url, port=port):
        expect(page.locator("#calls")).to_have_text(f"!!{label}No data")
        page.dblclick("#standby", delay=100)
        expect(page.locator("#focus .cover")).to_have_text("Standby")
        expect(page.locator("#calls")).to_be_empty()
        expect(page.locator("#standby")).to_have_text("End standby")
        page.press("#remove", "Enter")
        expect(page.locator("#census")).to_have_text("1 of 1 live")
        site.admit("bed2")
        expect(page.locator("#census")).to_have_text("2 of 2 live")
        expect(page.locator("#focus .name")).to_have_text("bed1")


def test_an_alarm_that_the_station_missed_has_its_strip_and_stays_in_the_header_while_it_lasts(site, monkeypatch):
    monkeypatch.setattr("edge.store.clock.is_unsynchronised", lambda: True)
    site.server.kill()
    bed = site.admit("bed1")
    bed.is_beating.clear()
    bed.pass_time(20, alarm("a-1", t=20.0))
    bed.pass_time(8, Vitals(28.0, None, "good"))
    bed.is_beating.set()
    with station(site.broker.url, port=site.server.address.split(":")[2].strip("/")):
        page = site.open_page(1920, 1080)
        expect(page.locator("#history")).to_contain_text("(clock not set)")
        page.click("#history button")
        expect(page.locator("#paper .trace")).to_have_attribute("d", re.compile(r"^M0\.00,[^M]*L449\.80,[\d.]+$"))
        page.click("#focus .acknowledge")
        expect(page.locator("#calls")).to_have_text("✓!!!bed1VF")
        wait_for(lambda: bed.present.alarms[0]["acknowledged"])
        tones = len(page.evaluate("tones"))
        bed.monitor.t += 121
        expect(page.locator("#calls")).to_have_text("!!!bed1VF")
        wait_for(lambda: 880 in page.evaluate("tones")[tones:])


def test_long_names_differ_at_any_width_and_a_new_patient_is_asked_for_first(site):
    names = [f"Cardiology {side} wing corridor room 12 bed {bed}" for side in ("east", "west") for bed in "AB"]
    bed = site.admit(names[0])
    with site.broker.subscriber("vigil/+/command") as heard:
        for name in [*names[1:], *(f"spare{number}" for number in range(10))]:
            heard.publish(topic(name, "status"), "offline", retain=True)
        heard.publish("vigil/spare0/active", json.dumps({"alarms": [], "compiling": True}), retain=True)
        page = site.open_page(320, 800)
        expect(page.locator("#ward .tile")).to_have_count(14)
        expect(tile(page, "spare0").locator(".cover")).to_have_text("Starting: not watching yet")
        page.click("#losses")
        expect(page.locator("#calls")).to_be_empty()
        legible = [tile(page, name).locator(".name").evaluate(LEGIBLE) for name in names]
        assert [text.split()[-2:] for text in legible] == [["east", "A"], ["east", "B"], ["west", "A"], ["west", "B"]]

        tile(page, names[0]).locator(".name").click()
        assert page.locator("#focus .name").evaluate("name => name.scrollWidth <= name.clientWidth")
        for answer in ("Cancel", "Start new patient"):
            page.press("#patient", "Enter")
            page.fill("#question input", f"Mr {answer}")
            page.get_by_role("button", name=answer).press("Enter")
        assert wait_for(lambda: [c for c in heard.payloads("command") if "new_patient" in c]) == [
            {"new_patient": "Mr Start new patient"}
        ]
        bed.say(alarm("a-1", name="lead_off", priority="medium"))
        expect(page.locator("#patient")).to_be_disabled()


def test_a_page_whose_token_has_changed_sounds_and_asks_for_it_and_can_sign_out(open_page, tmp_path):
    old, new, token_file = "0123456789abcdef", "fedcba9876543210", tmp_path / "token"
    with Mosquitto(tmp_path) as broker:
        token_file.write_text(old)
        with station(broker.url, "--token-file", token_file) as server:
            page = open_page(f"{server.address}?token={old}")
            page.click("#muted")
            expect(page.locator("#sign-out")).to_be_visible()
        token_file.write_text(new)
        with station(broker.url, "--token-file", token_file, port=server.address.split(":")[2].strip("/")):
            expect(page.locator("#outage")).to_contain_text("Signed out")
            assert 587 in page.evaluate("tones")
            page.get_by_label("Token").fill(new)
            page.keyboard.press("Enter")
            page.click("#sign-out")
            page.click("#question [type=submit]")
            expect(page).to_have_title("Vigil: sign in")
            assert page.reload().status == 401
