import csv
import re
import sqlite3
from contextlib import closing

import numpy as np
import pytest
from playwright.sync_api import sync_playwright

from edge.cli.main import main
from edge.events import Advice, Beat, Finding, Vitals
from edge.sources.base import Samples
from firmware_sim.scenario import Episode
from tests.broker import program
from tests.delivery import Bed, alarm
from tests.running import ARREST, write_patient

HOSTILE = '=1*1 <img src=x onerror=alert(1)>"é'
MM_PER_PX = 25.4 / 96


def report(subject, folder, *options):
    page, table = folder / "page.html", folder / "table.csv"
    assert main(["report", str(subject), "-o", str(page), "--csv", str(table), *map(str, options)]) == 0
    with table.open(encoding="utf-8-sig", newline="") as file:
        return page.read_text("utf-8"), list(csv.DictReader(file))


def words_of(page):
    return " ".join(re.sub(r"(?s)<style>.*</style>|<[^>]*>", " ", page).split())


def scripted(folder, fs=250, **settings):
    """100 s of a 5 Hz sine of 2 mV from peak to peak, on an offset."""
    labels = "N" * 10 + "VNVNVNNNVVNVVVVNS" + "N" * 73
    script = {
        40: [Advice(40, "shock", "VF"), alarm("a-1", t=40)],
        52: [Advice(52, "no_shock", "sinus"), alarm("a-1", "cleared", t=52), alarm("a-1", "acknowledged", t=52)],
        90: [alarm("a-2", name="tachycardia", t=90)],
    }
    with Bed(folder, fs=fs, **settings) as bed:
        for t, aami in enumerate(labels, 1):
            beat = Beat(t, t - 0.5), Finding(t, "beats", "beat", t - 0.5, aami, {}, 0, aami)
            vitals = Vitals(t, None if t <= 10 else 150 if t > 85 else 60, "poor" if t <= 10 else "good")
            mv = 300 + np.sin(2 * np.pi * 5 * np.arange(fs) / fs)
            bed.say(*beat, vitals, *script.get(t, ()), reading=Samples(mv))
    return folder


def test_a_data_folder_gives_its_figures_episodes_and_strips(tmp_path):
    page, rows = report(scripted(tmp_path / "data"), tmp_path)
    for words in (
        "1 min 40 s 90.0 % good signal",
        "75 bpm 60 to 150 bpm",
        "Normal 90 90.0 % Supraventricular 1 1.0 % Ventricular 9 9.0 %",
        "PVC burden 9.0 % Isolated 3 Couplets 1 Runs of 3 or more (longest 4) 1 Stretches of bigeminy 1",
        "Shock advised 12 s",
        "There is no signal for 1 of the alarms",
    ):
        assert words in words_of(page)
    columns = ("alarm", "start_s", "end_s", "ending", "shock_advised", "acknowledged", "max_bpm")
    assert [[row[name] for name in columns] for row in rows] == [
        ["vf", "40.0", "52.0", "cleared", "yes", "yes", "60"],
        ["tachycardia", "90.0", "100.0", "open", "no", "no", "150"],
    ]
    strip = page.partition('<figure id="episode-1">')[2]
    assert (strip.count('class="paper"'), strip.count(">V</text>")) == (8, 9)


def test_with_record_every_alarm_has_a_strip_and_a_restart_is_told_from_an_ending(tmp_path):
    scripted(tmp_path / "data", record=True)
    with Bed(tmp_path / "data", run_id="second"):
        pass
    page, rows = report(tmp_path / "data", tmp_path)
    assert re.findall('<figure id="episode-(.)">', page) == ["1", "2"]
    assert (rows[1]["ending"], rows[1]["duration_s"]) == ("interrupted", "10.0")


def test_many_episodes_are_summed_by_kind(tmp_path):
    with Bed(tmp_path / "data") as bed:
        for number in range(10):
            raised, cleared = (
                alarm(f"a-{number}", "raised", "af", 100 * number),
                alarm(f"a-{number}", "cleared", "af", 101 * number),
            )
            bed.pass_time(100, raised, cleared)
    assert "Atrial fibrillation 10 45 s 4.5 % 9.0 s" in words_of(report(tmp_path / "data", tmp_path)[0])


def test_past_the_limit_the_gravest_alarms_are_drawn_and_all_are_listed(tmp_path):
    page, rows = report(write_patient(tmp_path / "r", [Episode("sinus", 25, 30), *ARREST]), tmp_path, "--max-strips", 1)
    [drawn] = re.findall(r'<figure id="episode-(\d+)">', page)
    assert (rows[0]["alarm"], rows[int(drawn) - 1]["alarm"]) == ("bradycardia", "vf")
    assert "raise --max-strips" in page


@pytest.mark.parametrize("fs", [125, 1000])
def test_in_a_browser_the_paper_is_true_to_scale_nothing_loads_and_names_stay_text(tmp_path, fs):
    report(scripted(tmp_path / "data", fs, device=HOSTILE), tmp_path)
    with sync_playwright() as playwright:
        page, requests = playwright.chromium.launch(executable_path=program("chromium")).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        assert (page.inner_text("h1"), page.locator("img, script").count(), len(requests)) == (HOSTILE, 0, 1)
        page.emulate_media(media="print")
        measure = "e => { const box = e.getBoundingClientRect(); return [box.width, box.height] }"
        row = page.locator("#episode-1 .paper").nth(2)
        width_mm, height_mm = MM_PER_PX * np.array(row.locator(".trace").evaluate(measure))
        assert (width_mm, height_mm) == pytest.approx((7.5 * 25, 2 * 10), abs=0.3)
        assert MM_PER_PX * row.locator(".pulse").evaluate(measure)[1] == pytest.approx(10, abs=0.1)
        # A browser shrinks a page that is wider than the paper. A4 less our margins is 196 mm.
        page.set_viewport_size({"width": int(196 / MM_PER_PX), "height": 1000})
        assert page.evaluate("document.documentElement.scrollWidth") * MM_PER_PX <= 196


@pytest.mark.parametrize("name", [HOSTILE, "@SUM(A1)", " -2", "118e06", "007", "3-1"])
def test_a_spreadsheet_takes_a_name_for_text(tmp_path, name):
    with Bed(tmp_path / "data", device=name) as bed:
        bed.say(alarm("a-1"))
    _, [row] = report(tmp_path / "data", tmp_path)
    assert (row["device"], row["alarm"]) == (f"'{name}", "vf")
    assert (tmp_path / "table.csv").read_bytes().startswith(b"\xef\xbb\xbf")


def test_a_recording_is_replayed_and_its_report_lands_here_with_its_warnings(tmp_path, monkeypatch):
    record = write_patient(tmp_path / "arrest")
    signal = record.with_suffix(".dat")
    signal.write_bytes(signal.read_bytes()[: 2 * 250 * 80])
    monkeypatch.chdir(tmp_path)
    assert main(["report", "arrest.hea", "--csv", "episodes.csv"]) == 0
    page = (tmp_path / "arrest-report.html").read_text("utf-8")
    assert words_of(page).count("is truncated") == 1
    assert "Monitored 1 min 20 s" in words_of(page) and "Slowest heart rate" in page
    [vf] = [row for row in csv.reader((tmp_path / "episodes.csv").read_text("utf-8").splitlines()) if row[1] == "vf"]
    assert 40 < float(vf[3]) < 52 and 60 < float(vf[4]) < 70
    assert f'<figure id="episode-{vf[0]}">' in page


def test_damage_in_a_folder_costs_only_what_is_damaged(tmp_path):
    data = scripted(tmp_path / "data")
    next((data / "strips").glob("*.atr")).write_bytes(b"\xff")
    with closing(sqlite3.connect(data / "events.db")) as log, log:
        log.execute("UPDATE events SET payload = '[1]' WHERE type = 'start'")
    page, rows = report(data, tmp_path)
    assert "were left out" in page and "beats are not marked" in page and 'id="episode-1"' in page
    assert len(rows) == 2


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent"], "check the path"),
        (["."], "holds no events.db"),
        (["-"], "vigil run --data"),
        (["r.csv", "--csv", "r.csv"], "could destroy"),
        (["r", "-o", "r.dat"], "could destroy"),
        (["r", "-o", "absent/page.html"], "folder exists"),
        (["r", "-o", "."], "is a folder"),
        (["r", "--max-strips", "-1"], "out of range"),
    ],
)
def test_bad_input_gets_one_line_and_nothing_is_written(tmp_path, monkeypatch, capsys, arguments, words):
    monkeypatch.chdir(tmp_path)
    assert main(["report", *arguments]) == 2
    error = capsys.readouterr().err
    assert words in error and error.count("\n") == 1
    assert not list(tmp_path.iterdir())
