import pytest

from edge.events import Beat, End, Finding
from edge.report.ectopy import count_ectopy
from edge.sinks.trend import Trend


@pytest.mark.parametrize(
    ("labels", "isolated", "couplets", "runs", "longest", "bigeminy", "trigeminy"),
    [
        ("NNSNFQ", 0, 0, 0, 0, 0, 0),
        ("VNNNVVNVVVNVVVVV", 1, 1, 2, 5, 0, 0),
        ("NVNVN", 2, 0, 0, 0, 0, 0),
        ("NVNVNVNVNNNVNVNV", 7, 0, 0, 0, 2, 0),
        ("NVNVNVVN", 2, 1, 0, 0, 0, 0),
        ("NNVNNVNNV", 3, 0, 0, 0, 0, 1),
        ("NV VN VNV NV", 5, 0, 0, 0, 0, 0),
    ],
)
def test_patterns(labels, isolated, couplets, runs, longest, bigeminy, trigeminy):
    found = count_ectopy(labels)
    assert (found.isolated, found.couplets, found.runs, found.longest_run) == (isolated, couplets, runs, longest)
    assert (found.bigeminy, found.trigeminy) == (bigeminy, trigeminy)
    assert found.counts.total() == len(labels.replace(" ", ""))


def test_without_labels_nothing_is_claimed():
    assert count_ectopy(" ") is None


def test_beats_with_a_pause_or_an_unlabelled_beat_between_them_are_no_couplet():
    trend = Trend()
    for at, aami in {1: "V", 2: None, 3: "V", 4: "V", 9: "V"}.items():
        trend.add(Beat(at, at))
        if aami:
            trend.add(Finding(at, "beats", "beat", at, aami, {}, 0, aami))
    [summary] = trend.add(End(10, 0, {}))
    assert (summary["beats"], summary["aami"]) == (5, "V VV V")
