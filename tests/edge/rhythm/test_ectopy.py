import pytest

from edge import Monitor
from edge.rhythm.ectopy import Ectopy
from tests.signals import FS, of_type, story, watch

pytestmark = pytest.mark.quick


@pytest.mark.parametrize(
    ("labels", "pattern"),
    [
        ("NNNVNVNV", "bigeminy"),
        ("VNVSVQN", "bigeminy"),
        ("NVNNVNNVN", "trigeminy"),
        ("NNNNVNVN", None),
        ("NSNSNSNS", None),
        ("NVNVNVNNN", None),
        ("VVVVVVVVV", None),
    ],
)
def test_patterns(labels, pattern):
    ectopy = Ectopy()
    for label in labels:
        ectopy.add(label)
    assert ectopy.pattern == pattern


def test_pvc_per_min_counts_the_last_minute_and_bigeminy_ends():
    events = watch(story(("bigeminy", 70, 70), ("sinus", 70, 70)))
    vitals = {round(one.t): one for one in of_type(events, "vitals")}
    counted = sum(10 < one.t <= 70 and one.aami == "V" for one in of_type(events, "finding"))
    assert 33 <= vitals[70].pvc_per_min == counted <= 37
    assert vitals[5].pvc_per_min is None
    assert vitals[25].pvc_per_min == pytest.approx(35, abs=6)
    assert (vitals[70].rhythm, vitals[90].rhythm, vitals[140].pvc_per_min) == ("bigeminy", "regular", 0)


def test_time_without_a_signal_does_not_dilute_the_count():
    monitor, mv = Monitor(FS), story(("bigeminy", 40, 70))
    events = monitor.push(mv[: 20 * FS]) + monitor.gap(20 * FS) + monitor.push(mv[20 * FS :])
    vitals = {round(one.t): one for one in of_type(events, "vitals")}
    assert (vitals[30].rhythm, vitals[30].pvc_per_min) == (None, None)
    assert vitals[60].pvc_per_min == pytest.approx(35, abs=6)
