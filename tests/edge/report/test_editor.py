import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect, sync_playwright

import edge
from edge.report.editor import section
from edge.report.editor.outline import RATE_HZ, STEP_MV, outline_of
from edge.report.editor.shapes import shapes_of
from firmware_sim.heart import Episode, Heart
from tests.broker import program

HOSTILE = '"></script><img src=x>'


@pytest.fixture(scope="module")
def heart():
    return Heart([Episode("sinus", 20, 60), Episode("bigeminy", 20)], 250, 1).read(40 * 250)


@pytest.fixture(scope="module")
def leads(heart):
    return pd.DataFrame({"II": heart.mv, f"V1 {HOSTILE}": 300 - 0.5 * heart.mv})


@pytest.fixture(scope="module")
def analysis(leads):
    return edge.analyze(leads, 250, channel=[0, 1])


def test_beats_of_one_origin_have_one_shape_whatever_their_labels(heart, analysis):
    shapes, is_v = shapes_of(outline_of(analysis._replay, 2), heart.beats_s), np.array(list(heart.beat_labels)) == "V"
    assert set(shapes[~is_v]) == {0} and set(shapes[is_v]) == {1}


def test_the_outline_has_no_seam_between_its_pieces_and_keeps_a_gap(monkeypatch):
    monkeypatch.setattr("edge.report.editor.outline._PIECE_S", 7)
    mv = np.sin(2 * np.pi * 5 * np.arange(30 * 360) / 360)
    mv[25 * 360 : 27 * 360] = np.nan
    [levels], at = outline_of(edge.analyze(mv, 360)._replay, 1), np.arange(3 * RATE_HZ, 22 * RATE_HZ)
    assert STEP_MV * levels[at] == pytest.approx(np.sin(2 * np.pi * 5 * at / RATE_HZ), abs=0.03)
    assert levels[26 * RATE_HZ] == -(2**15)


def test_a_long_recording_gives_up_leads_and_then_says_that_it_has_no_editor(analysis, tmp_path, monkeypatch):
    for hours, traces in ((1, 2), (60 / 3600, 1), (30 / 3600, 0)):
        monkeypatch.setattr(section, "MOST_LEAD_HOURS", hours)
        page = analysis.write_report(tmp_path / "page.html").read_text("utf-8")
        assert (page.count("data-trace="), "cannot be corrected in this page" in page) == (traces, not traces)


def test_in_a_browser_a_group_and_single_beats_are_relabelled_and_saved(leads, analysis, tmp_path):
    own, faults, requests = analysis.beats, [], []
    with sync_playwright() as playwright:
        page = playwright.chromium.launch(executable_path=program("chromium")).new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.on("request", lambda request: requests.append(request.url))
        page.goto(analysis.write_report(tmp_path / "page.html").as_uri())
        page.get_by_text("Correct the beats").click()
        card = page.locator(".card").filter(has_text="Shape 2").first
        card.get_by_title("Fusion").click()
        expect(card.locator(".count")).to_have_text(f"{(own.aami == 'V').sum()} F")

        page.locator(".look").first.click()
        for key in ("ArrowRight", "ArrowRight", "s", "ArrowRight", "Delete", "ArrowRight", "v", "Control+z"):
            page.keyboard.press(key)
        box = page.locator(".strip").bounding_box()
        page.locator(".strip").click(position={"x": box["width"] * (0.5 + 0.55 / 7.5), "y": 50})
        page.locator(".viewer").get_by_title("Paced or unknown").click()
        expect(page.get_by_role("status")).to_have_text("Not saved")
        with page.expect_download() as download:
            page.get_by_text("Save labels").click()
        download.value.save_as(saved := tmp_path / "saved.csv")
        expect(page.get_by_role("status")).to_be_empty()
        assert (faults, page.locator("img").count(), [url for url in requests if "page.html" not in url]) == ([], 0, [])
        page.emulate_media(media="print")
        expect(page.locator("#editor")).to_be_hidden()

    found = edge.analyze(leads, 250, channel=[0, 1], labels=saved)
    assert f"{(own.aami == 'V').sum() + 1} relabelled, 1 added and 1 removed" in found.warnings[0]
    assert "".join(found.beats.aami[:6]) == "NNSNQN" and "V" not in set(found.beats.aami)
    assert found.beats.time_s[4] == pytest.approx(own.time_s[4] + 0.55, abs=0.07)
