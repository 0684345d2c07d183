import os
import re
import resource
import shutil
import signal
import subprocess
from pathlib import Path

import numpy as np
import pytest
import wfdb
from playwright.sync_api import sync_playwright

from edge.cli.main import main
from edge.events import Advice, Vitals
from firmware_sim.scenario import Episode, Scenario
from tests.broker import program
from tests.delivery import Bed, alarm
from tests.edge.report.scripted import beats, episode, eventful, logged, report, rows_of, words_of
from tests.running import ARREST, Running, vigil, write_patient, write_record

HOSTILE = '=1*1 <img src=x onerror=alert(1)>"é'
MM_PER_PX = 25.4 / 96


def figure(page, title):
    return next(each for each in re.findall("(?s)<figure.*?</figure>", page) if title in each)


def test_a_data_folder_gives_its_figures_episodes_and_strips(tmp_path):
    page, rows = report(eventful(tmp_path / "data"), tmp_path)
    for words in (
        "1 min 40 s 90.0 % good signal",
        "84 bpm 60 to 150 bpm, outside VF and VT",
        "Normal 90 90.0 % Supraventricular 1 1.0 % Ventricular 9 9.0 %",
        "PVC burden 9.0 % Isolated 3 Couplets 1 Runs of 3 or more 1 Longest run 4 at 60 bpm",
        "Bigeminy; trigeminy 1; 0",
        "Shock advised 12.0 s",
        "There is no signal for 1 of the alarms",
    ):
        assert words in words_of(page)
    columns = ("alarm", "start_s", "end_s", "ending", "shock_advised", "acknowledged", "max_bpm")
    assert [[row[name] for name in columns] for row in rows] == [
        ["vf", "40.0", "52.0", "cleared", "yes", "yes", ""],
        ["tachycardia", "90.0", "100.0", "open", "no", "no", "150"],
    ]
    assert figure(page, "1. Ventricular fibrillation").count('class="paper"') == 3
    assert figure(page, "Longest and fastest ventricular run").count(">V</text>") >= 4


def test_with_record_every_alarm_has_a_strip_and_a_restart_is_told_from_an_ending(tmp_path):
    eventful(tmp_path / "data", record=True)
    with Bed(tmp_path / "data", run_id="second"):
        pass
    page, rows = report(tmp_path / "data", tmp_path)
    assert re.findall('<figure id="episode-(.)">', page) == ["1", "2"]
    assert (rows[1]["ending"], rows[1]["duration_s"]) == ("interrupted", "10.0")


def test_many_episodes_are_summed_and_only_the_longest_are_listed_and_drawn(tmp_path):
    events = [event for n in range(1, 10) for event in episode("af", 20 * n, 21 * n)]
    page, rows = report(logged(tmp_path / "data", events, 200, fs=100, record=True), tmp_path)
    assert "Atrial fibrillation 9 times 45 s 22.5 % 9.0 s 0:03:00" in words_of(page) and len(rows) == 9
    assert re.findall('<figure id="episode-(.)">', page) == ["9"] and "Not listed: 4 of the shorter" in page


def test_only_the_classes_that_the_model_can_give_are_counted(tmp_path):
    record = write_patient(tmp_path / "r", [Episode("sinus", 20)])
    default, binary = (words_of(report(record, tmp_path, *model)[0]) for model in ((), ("--model", "clustnet_binary")))
    assert "Ventricular 0 0.0 %" in default and "Fusion" not in default
    assert "Normal" in binary and not re.search("(?i)ventricular|PVC", binary)


def test_an_asystole_is_given_by_its_pause(tmp_path):
    events = beats("N" * 30, [1] * 9 + [12.3] + [1] * 19) + episode("asystole", 13.6, 23.9)
    page, [row] = report(logged(tmp_path / "data", events, 45), tmp_path)
    assert (row["duration_s"], row["pause_s"]) == ("10.3", "12.3")
    assert "Asystole 1 time 12.3 s" in words_of(page) and "lasted 12.3 s" in figure(page, "1. Asystole")


def test_an_alarm_that_ended_with_the_signal_has_an_unknown_outcome(tmp_path):
    events = episode("vf", 10, 30, reason="signal_lost") + episode("lead_off", 20)
    page, rows = report(logged(tmp_path / "data", events, 45), tmp_path)
    assert rows[0]["ending"] == "signal_lost"
    assert "outcome unknown" in words_of(page.partition("Hour by hour")[0])
    assert "lasted ≥ 20 s · outcome unknown" in figure(page, "1. Ventricular fibrillation")


def test_an_arrest_has_its_share_of_compressions_and_the_advice_in_each_pause(tmp_path):
    def vitals(t):
        return Vitals(t, None, "good", compressions_per_min=108 if 30 < t <= 90 or 105 < t <= 120 else None)

    advice = [Advice(20, "shock", ""), Advice(30, "unknown", ""), Advice(93, "shock", ""), Advice(105, "unknown", "")]
    shutil.rmtree(logged(tmp_path / "data", episode("vf", 20, 110) + advice, 130, vitals) / "strips")
    words = words_of(report(tmp_path / "data", tmp_path)[0])
    assert "1 min 40 s from 0:00:20. Chest compressions for 83 % of the time from the first to the last" in words
    assert "at 108 a minute; 1 pause" in words
    assert "0:01:30 15.0 s 1 min 00 s at 108 a minute shock after 3 s VF" in words


def test_a_log_of_release_0_1_0_says_what_it_does_not_hold(tmp_path, capsys, caplog):
    data = shutil.copytree(Path(__file__).parents[2] / "version_1" / "data", tmp_path / "data")
    words = words_of(report(data, tmp_path)[0])
    assert "Pauses ≥ 2 s not in this log" in words and "Chest compressions were not looked for" in words
    assert main(["report", str(data), "-o", str(tmp_path / "a.html"), "--beats", str(tmp_path / "b.csv")]) == 2
    assert "without the times of beats" in capsys.readouterr().err and not (tmp_path / "a.html").exists()
    assert "b.csv" not in caplog.text


def test_past_the_limit_the_gravest_alarms_are_drawn_and_all_are_listed(tmp_path):
    page, rows = report(write_patient(tmp_path / "r", [Episode("sinus", 25, 30), *ARREST]), tmp_path, "--max-strips", 1)
    [drawn] = re.findall(r'<figure id="episode-(\d+)">', page)
    assert (rows[0]["alarm"], rows[int(drawn) - 1]["alarm"]) == ("bradycardia", "vf")
    assert "raise --max-strips" in page


@pytest.mark.parametrize("fs", [125, 1000])
def test_in_a_browser_the_paper_is_true_to_scale_nothing_loads_and_names_stay_text(tmp_path, fs):
    report(eventful(tmp_path / "data", fs=fs, device=HOSTILE), tmp_path)
    with sync_playwright() as playwright:
        page, requests = playwright.chromium.launch(executable_path=program("chromium")).new_page(), []
        page.on("request", lambda request: requests.append(request.url))
        page.goto((tmp_path / "page.html").as_uri())
        assert (page.inner_text("h1"), page.locator("img, script").count(), len(requests)) == (HOSTILE, 0, 1)
        page.emulate_media(media="print")
        measure = "e => { const box = e.getBoundingClientRect(); return [box.width, box.height] }"
        row = page.locator("#episode-1 .paper").nth(1)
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
    [vf] = [row for row in rows_of(tmp_path / "episodes.csv") if row["alarm"] == "vf"]
    assert 40 < float(vf["start_s"]) < 52 and 60 < float(vf["end_s"]) < 70
    assert f'<figure id="episode-{vf["episode"]}">' in page


def test_a_gain_that_was_estimated_is_said_and_sets_the_papers_scale(tmp_path):
    mv = Scenario([Episode("sinus", 30)]).render(250).mv
    np.savetxt(tmp_path / "counts.txt", 2000 + 40_000 * mv, "%.0f")
    page, _ = report(tmp_path / "counts.txt", tmp_path, "--fs", 250)
    assert re.search(r"gain [\d,]+ counts a mV, estimated from the beats", words_of(page))
    assert "runs off the paper" not in page
    assert vigil("run", tmp_path / "counts.txt", "--fs", 250, "--fast", "--data", tmp_path / "data").returncode == 0
    assert "estimated from the beats" in report(tmp_path / "data", tmp_path)[0]


def test_a_gain_that_cannot_be_right_is_at_the_top_once(tmp_path):
    record = write_record(tmp_path / "r", 25 * Scenario([Episode("sinus", 30)]).render(250).mv)
    record.with_suffix(".hea").write_text(record.with_suffix(".hea").read_text().replace("1000/mV", "25/mV"))
    page, rows = report(record, tmp_path)
    assert page.count('class="warning"') == 1 and "gain" in [row["alarm"] for row in rows]


def test_a_recording_that_says_when_it_began_is_summed_by_the_clocks_hours(tmp_path):
    header = write_patient(tmp_path / "r").with_suffix(".hea")
    header.write_text(header.read_text().replace("22500", "22500 21:59:30 02/03/2020"))
    page, rows = report(header, tmp_path)
    assert re.search(r"Longest 21:59:30 30 s .* 22:00:00 60 s ", words_of(page))
    assert "UTC" not in words_of(page).partition("Monitored")[2] and not rows[0]["time_utc"]


def test_a_recording_and_its_data_folder_export_the_same_beats(tmp_path):
    record = write_patient(tmp_path / "r", [Episode("pvc", 70), *ARREST])
    report(record, tmp_path, "--beats", tmp_path / "replayed.csv", "--annotations", tmp_path / "r.vigil")
    assert vigil("run", record, "--fast", "--data", tmp_path / "data").returncode == 0
    report(tmp_path / "data", tmp_path, "--beats", tmp_path / "logged.csv")
    columns = "time_s", "sample", "rr_ms", "aami", "is_nn"
    replayed, stored = (
        [[row[c] for c in columns] for row in rows_of(tmp_path / f"{n}.csv")] for n in ("replayed", "logged")
    )
    assert replayed == stored and {"N", "V"} <= {row[3] for row in replayed}
    marks = wfdb.rdann(str(record), "vigil")
    annotated = [
        (sample, symbol) for sample, symbol in zip(marks.sample, marks.symbol, strict=True) if symbol in "NSVQ"
    ]
    assert annotated == [(int(row[1]), row[3] or "Q") for row in replayed]
    assert marks.fs == 250 and "vf raised" in marks.aux_note


def test_a_pdf_is_a_pdf_and_page_one_holds_the_whole_overview(tmp_path):
    program("chromium")
    names = "vf asystole vt bradycardia tachycardia af lead_off poor_signal"
    events = [event for n, name in enumerate(names.split()) for event in episode(name, 100 + 20 * n, 115 + 20 * n)]
    events += beats("N" * 40 + "VVVNSSSN" + "N" * 20, [1] * 66 + [3])
    assert main(["report", str(logged(tmp_path / "data", events, 300)), "-o", str(tmp_path / "x.pdf")]) == 0
    text = subprocess.check_output([program("pdftotext"), "-layout", tmp_path / "x.pdf", "-"], text=True)
    first, second, *_ = text.split("\f")
    assert all(words in first for words in ("Possible cardiac arrest", "Supraventricular ectopy", "pNN50", "No data"))
    assert second.lstrip().startswith("Arrest timeline")


def test_a_pdf_without_a_browser_is_refused_at_once(tmp_path, monkeypatch, capsys):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert main(["report", "absent", "-o", str(tmp_path / "x.pdf")]) == 2
    assert "needs Chromium" in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_a_full_disk_leaves_the_old_files_as_they_were(tmp_path):
    data, page, table = eventful(tmp_path / "data"), tmp_path / "out/page.html", tmp_path / "out/table.csv"
    page.parent.mkdir()
    page.write_text("good")
    table.write_text("good")

    def fill_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, 40_000))

    result = vigil("report", data, "-o", page, "--csv", table, preexec_fn=fill_disk)
    assert result.returncode == 1 and "disk's space" in result.stderr and result.stderr.count("\n") == 1
    assert [file.read_text() for file in page.parent.iterdir()] == ["good", "good"]


def test_a_replaced_file_keeps_its_link_and_becomes_private(tmp_path):
    (tmp_path / "private.html").touch(0o644)
    (tmp_path / "page.html").symlink_to("private.html")
    page, _ = report(eventful(tmp_path / "data"), tmp_path)
    assert (tmp_path / "private.html").read_text("utf-8") == page
    assert (tmp_path / "private.html").stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stop_is_a_failure_and_writes_nothing(tmp_path, number):
    record = write_patient(tmp_path / "r")
    os.truncate(record.with_suffix(".dat"), 2 * 250 * 86_400)
    record.with_suffix(".hea").write_text(record.with_suffix(".hea").read_text().replace("22500", str(250 * 86_400)))
    with Running(
        "report", record, "--fs", 100, "-o", tmp_path / "x.html", stderr=subprocess.PIPE, text=True
    ) as running:
        assert "--fs 100 is used" in running.stderr.readline()  # the replay has begun
        running.send_signal(number)
        assert (running.wait(60), running.stderr.read()) == (130, "vigil: stopped before it had finished\n")
    assert sorted(file.name for file in tmp_path.iterdir()) == ["r.dat", "r.hea"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["absent"], "check the path"),
        (["."], "holds no events.db"),
        (["-"], "vigil run --data"),
        (["r.csv", "--csv", "r.csv"], "could destroy"),
        (["r", "-o", "r.dat"], "could destroy"),
        (["r", "-o", "absent/page.html"], "folder exists"),
        (["r", "-o", "r.docx"], "name it r.html"),
        (["r", "--beats", "r.xlsx"], "name it r.csv"),
        (["r", "--beats", "b.csv", "--csv", "b.csv"], "could destroy"),
        ([".", "--annotations", "r.vigil"], "is for a recording"),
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
