import numpy as np
import pytest

from edge.errors import InputError
from edge.events import Advice, Alarm, Vitals
from tests.running import write_record
from trainer.datasets.arrests import Span, resuscitations
from trainer.tasks.shock.scoring.cases import Count, Setting, out_of_hospital_cases, real_compression_cases
from trainer.tasks.shock.scoring.playing import Run
from trainer.tasks.shock.scoring.resuscitation import tables


def saying(*events):
    return Setting(lambda signal: Run([Advice(0, "unknown", ""), *events]), np.random.default_rng(0), ())


@pytest.fixture
def record(tmp_path):
    return write_record(tmp_path / "one", np.random.default_rng(0).normal(0, 0.3, 9 * 250))


def test_only_the_first_verdict_counts_and_none_is_a_miss(record):
    late = list(out_of_hospital_cases(record, saying(Advice(4, "no_shock", ""), Advice(8, "shock", ""))))
    assert late == [
        Count("first_out_of_hospital", False),
        Count("first_shock_s", 8, None),
        Count("vf_no_shock simulated", 2, 11),
        Count("vf_pause_out_of_hospital simulated", True),
    ]
    assert list(out_of_hospital_cases(record, saying()))[:2] == [late[0], Count("first_shock_s", np.inf, None)]


def test_real_compressions_count_from_8_s_in_by_the_rhythm_underneath(record):
    spans = [Span("compressions", 2, 29), Span("asystole", 20, 40)]
    seen = [Vitals(t - 0.004, None, "poor", compressions_per_min=110) for t in range(5, 15)]
    setting = saying(*seen, Alarm(21, "1", "vf", "high", "raised"), Advice(26.5, "shock", ""))
    counts = {row: (part, whole) for row, part, whole in real_compression_cases(spans, record, setting) if whole}
    assert counts == {
        "real_recognised one": (5, 20),
        "real_shock_asystole one": (3, 10),
        "real_verdict one": (0, 10),
        "real_alarm one": (1, 1),
    }


def test_the_table_pools_patients_and_a_time_that_never_came_is_not_dropped():
    hit, miss = ([Count("tremor_shock", shock), Count("withdrawal_s", s, None)] for shock, s in ((1, 2), (0, np.inf)))
    shares, times = tables(["a", "a", "b", "c"], [hit, hit, hit, miss], "someone")
    assert shares.rows[0][1:4] == ["3 of 4", "3", "75.00"]
    assert times.rows[0][1:] == ["4", "2.0 s", "never"]


def test_a_damaged_table_of_spans_is_named(tmp_path):
    (tmp_path / "cpr").mkdir()
    (tmp_path / "cpr" / "spans.csv").write_text("record,start_s,end_s,what\nzoll,soon,9,vf\n")
    with pytest.raises(InputError, match=r"start_s \(a number\)"):
        resuscitations(tmp_path)
