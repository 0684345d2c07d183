import re
from dataclasses import replace

import pytest

from edge.events import LeadQuality, MedianBeat, Vitals
from edge.report.history import History
from tests.edge.beats.test_intervals import drawn
from tests.edge.report.scripted import logged, messages_of, report, words_of
from tests.running import write_record

BEAT = MedianBeat((0,) * 48 + (900,) + (0,) * 99, 1000, None, 340, 430, 740, -0.1)


def vitals(t):
    """QT lengthens after a minute, and is lost for the last half."""
    if t > 120:
        return Vitals(t, 60, "good")
    qt_ms, leads = 400 if t <= 90 else 480, (LeadQuality("<b>II", "good"),)
    return replace(Vitals(t, 60, "good", leads=leads), qrs_ms=90, qt_ms=qt_ms, qtc_ms=qt_ms, median_beats=(BEAT,))


def test_a_log_gives_the_trends_and_the_marked_beat(tmp_path):
    page, _ = report(logged(tmp_path / "data", [], 150, vitals), tmp_path)
    words = words_of(page)
    assert "QT 400 ms 400 to 468 ms 80.0 % of the time" in words and "PR not clear" in words
    assert "QRS 90 QT 400" in words and "&lt;b&gt;II" in page
    assert re.findall(r'<path d="M([\d.]+) 0V', page) == ["17", "21.5", "37"]  # at 50 mm/s
    chart = page.partition("Intervals and ST level over time")[2].partition("</svg>")[0]
    _, qt_line, _ = re.findall(r'class="rate" d="([^"]*)"', chart)
    heights = [float(y) for y in re.findall(r" ([\d.]+)", qt_line)]
    assert len(heights) == 4 and heights[0] == heights[2] > heights[3]


def test_a_recording_gives_them_too_and_a_log_without_them_has_no_section(tmp_path):
    write_record(tmp_path / "drawn", drawn(qrs_s=0.08))
    qt_ms = re.search(r"QRS \d+ QT (\d+)", words_of(report(tmp_path / "drawn.hea", tmp_path)[0]))[1]
    assert int(qt_ms) == pytest.approx(400, abs=30)
    (tmp_path / "other").mkdir()
    assert "Intervals" not in words_of(report(logged(tmp_path / "data", [], 31), tmp_path / "other")[0])


@pytest.mark.parametrize(
    "damage", [{"intervals": [1]}, {"intervals": [1e999] * 5}, {"intervals": 7}, {"median_beats": [{"lead": "I"}]}]
)
def test_a_damaged_trend_is_refused(damage):
    start, trend, *_ = messages_of([], 30, vitals)
    history = History()
    history.add(start)
    with pytest.raises((LookupError, TypeError, ValueError)):
        history.add(trend | damage)
