import pytest

from edge.dsp.trace import Trace
from edge.events import Finding
from edge.rhythm.limits import Limits
from edge.rhythm.runs import VentricularRuns


@pytest.mark.parametrize(
    ("labels", "is_vt"), [("VVVVV", True), ("VSVVV", True), ("VV-VV", True), ("VSV-V", False), ("VNVVV", False)]
)
def test_one_beat_of_a_run_may_be_doubtful_or_missed_but_not_both(labels, is_vt):
    runs, seen = VentricularRuns(Limits()), False
    for place, label in enumerate(labels):
        if label != "-":
            scores = {name: float(name == label) for name in "NSVQ"}
            beat = Finding(0.4 * place + 1, "beats", "beat", 0.4 * place, label, scores, None)
            seen |= runs.add(Trace(), beat, going=False, may_start=True, seconded=True)
    assert seen == is_vt
