import numpy as np
import pytest

from edge.errors import InputError
from trainer.datasets.records import Marks
from trainer.scoring.replay import Options
from trainer.tasks.alarms import score as alarms


@pytest.mark.parametrize(
    ("ours", "agreed"),
    [(("vf", 10, 45), True), (("vt", 59, 60), True), (("vt", 10, 43), False), (("tachycardia", 50, 60), False)],
)
def test_an_alarm_agrees_if_it_is_on_in_the_last_sixteen_seconds(ours, agreed):
    assert alarms.agrees("Ventricular_Tachycardia", alarms.Outcome(60, [ours])) == agreed


def test_a_missed_alarm_costs_five():
    row = alarms.challenge_row([(True, True), (True, True), (False, False), (False, True), (True, False)])
    assert row[:3] == ["2 of 3 (66.67 %)", "1 of 2 (50.00 %)", "33.33"]


@pytest.mark.parametrize(
    ("symbols", "interval_s", "names"),
    [
        ("NVVVVVN", 0.5, ["vt"]),
        ("NVVVVNN", 0.5, []),
        ("NVVVVVN", 0.7, []),
        ("NN", 4.2, ["asystole"]),
        ("N[]N", 3, ["vf"]),
    ],
)
def test_reference_events_meet_the_default_limits(symbols, interval_s, names):
    count = len(symbols)
    marks = Marks(interval_s * np.arange(count), list(symbols), np.zeros(count, int), [""] * count)
    assert [name for name, _, _ in alarms.reference_events(marks, "mitdb/1", 60)] == names


def test_a_damaged_list_of_alarms_is_named(tmp_path):
    (tmp_path / "challenge2015").mkdir()
    (tmp_path / "challenge2015" / "alarms.csv").write_text("record,alarm,true\na1,Asystole,maybe\n")
    with pytest.raises(InputError, match=r"alarms\.csv"):
        alarms.evaluate(Options(tmp_path, jobs=1))


def test_every_ec13_tachycardia_alarms_within_ten_seconds(data_dir):
    delays_s = [float(row[2]) for row in alarms._ec13(Options(data_dir, jobs=1)).rows]
    assert len(delays_s) == 6
    assert all(0 < delay_s <= 10 for delay_s in delays_s)
