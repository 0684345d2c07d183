import pytest

from edge.dsp.trace import Trace
from edge.events import Finding
from edge.rhythm.limits import Limits
from edge.rhythm.runs import VentricularRuns


@pytest.mark.parametrize(
    ("labels", "is_vt"), [("VVVVV", True), ("VSVVV", True), ("VV-VV", True), ("VSV-V", False), ("VNVVV", False)]
)
def test_one_beat_of_a_run_may_be_doubtful_or_missed_but_not_both(labels, is_vt):
    runs = VentricularRuns(Limits())
    for place, label in enumerate(labels):
        if label != "-":
            scores = {name: float(name == label) for name in "NSVQ"}
            runs.add(
                Trace(),
                Finding(0.4 * place + 1, "beats", "beat", 0.4 * place, label, scores, None),
                True,
                seconded=True,
            )
    assert runs.on(3.0) == is_vt
