import re
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edge.alarms.manager import AlarmManager
from edge.alarms.table import ALARMS, CIRCUMSTANCES

MANUAL = (Path(__file__).parents[3] / "docs" / "alarms.md").read_text(encoding="utf-8")
RHYTHM_ALARMS = [name for name, kind in ALARMS.items() if not kind.technical]


class Bed:
    def __init__(self):
        self.manager, self.t, self.events = AlarmManager("bed-"), 0.0, []

    def pass_time(self, seconds, *conditions, sight="clear"):
        """Gives the changes that came in them."""
        events = []
        for _ in range(round(2 * seconds)):
            self.t += 0.5
            events += self.manager.update(self.t, set(conditions), sight)
        self.events += events
        return [" ".join(filter(None, (alarm.name, alarm.state, alarm.reason))) for alarm in events]

    def raises(self):
        return [alarm for alarm in self.events if alarm.state == "raised"]


def manual_rows(heading):
    """The cells of the table that has this heading, each as the names that it quotes, or else as its text."""
    table = next(block for block in MANUAL.split("\n\n") if block.startswith("|") and heading in block.split("\n")[0])
    rows = [[cell.strip() for cell in line.strip("|").split("|")] for line in table.splitlines()[2:]]
    return [[tuple(re.findall(r"`(\w+)`", cell)) or cell or () for cell in row] for row in rows]


def test_the_manual_gives_the_table():
    assert manual_rows("Silenced by") == [
        [(name,), kind.priority, kind.silenced_by, kind.waits_for, kind.stays_while] for name, kind in ALARMS.items()
    ]
    assert [name for row in manual_rows("Circumstance") for name in row[0]] == list(CIRCUMSTANCES)
    assert {name for row in manual_rows("Raised when") for name in row[0]} == set(ALARMS)


def test_the_table_names_only_what_exists_and_only_the_graver_silences():
    for place, kind in enumerate(ALARMS.values()):
        assert set(kind.silenced_by) <= {*list(ALARMS)[:place], *CIRCUMSTANCES}
        assert {*kind.waits_for, *kind.stays_while, *kind.medium_from} <= {*ALARMS, *CIRCUMSTANCES}


def pairs(column):
    return [(name, other) for name, kind in ALARMS.items() for other in getattr(kind, column)]


@pytest.mark.parametrize(("name", "other"), pairs("silenced_by"))
def test_a_silenced_alarm_clears_at_once_and_returns(name, other):
    bed = Bed()
    bed.pass_time(1, name)
    assert bed.pass_time(0.5, name, other)[-1] == f"{name} cleared"
    assert bed.pass_time(0.5, name)[0] == f"{name} raised"


@pytest.mark.parametrize(("name", "other"), pairs("waits_for"))
def test_what_delays_an_alarm_does_not_end_it(name, other):
    bed = Bed()
    assert f"{name} raised" not in bed.pass_time(5, name, other)
    assert f"{name} raised" in bed.pass_time(5, name)
    assert f"{name} cleared" not in bed.pass_time(30, name, other)


@pytest.mark.parametrize(("name", "other"), pairs("stays_while"))
def test_what_keeps_an_alarm_does_not_start_it(name, other):
    bed = Bed()
    assert f"{name} raised" not in bed.pass_time(5, other)
    bed.pass_time(5, name)
    assert f"{name} cleared" not in bed.pass_time(60, other)
    assert f"{name} cleared" in bed.pass_time(3)


def test_only_the_gravest_of_a_chain_is_raised():
    assert Bed().pass_time(1, "lead_off", "sensor_lost", "poor_signal") == ["sensor_lost raised"]


@pytest.mark.parametrize("name", ALARMS)
@pytest.mark.parametrize("gap_s", [3, 20, 45, 125, 200])
def test_no_alarm_that_keeps_coming_back_is_raised_over_five_times_in_15_minutes(name, gap_s):
    bed = Bed()
    while bed.t < 900:
        bed.pass_time(2, name)
        bed.pass_time(gap_s)
    assert 1 <= len(bed.raises()) <= 5
    bed.pass_time(301)
    assert bed.events[-1].state == "cleared"


def test_a_poor_signal_that_hides_the_rhythm_gives_way_to_a_new_alarm_of_medium_priority():
    bed = Bed()
    bed.pass_time(5, "poor_signal")
    bed.manager.acknowledge(bed.t, bed.events[-1].id)
    assert bed.pass_time(5, "poor_signal", "hidden") == ["poor_signal cleared", "poor_signal raised"]
    bed.pass_time(1)
    assert [(alarm.id, alarm.priority) for alarm in bed.events] == [("bed-1", "low")] * 2 + [("bed-2", "medium")] * 2


def held(name):
    bed = Bed()
    for _ in range(3):
        bed.pass_time(1, name)
        bed.pass_time(5)
    assert (bed.events[-1].state, bed.manager.rhythm) == ("raised", None)
    return bed


@pytest.mark.parametrize(("first", "second"), [("vt", "vf"), ("vt", "tachycardia"), ("vf", "asystole")])
def test_a_held_alarm_delays_no_other(first, second):
    assert held(first).pass_time(0.5, second) == [f"{second} raised"]


@pytest.mark.parametrize("name", ALARMS)
def test_a_relapse_after_an_acknowledgement_is_a_new_alarm_unless_it_is_chronic(name):
    bed = held(name)
    bed.manager.acknowledge(bed.t, bed.events[-1].id)
    bed.pass_time(0.5)
    assert bed.pass_time(0.5, name) == ([] if ALARMS[name].chronic else [f"{name} raised"])


@pytest.mark.parametrize("name", RHYTHM_ALARMS)
@pytest.mark.parametrize("sight", ["poor", "lost"])
def test_a_signal_that_fails_just_after_the_condition_leaves_the_outcome_unknown(name, sight):
    bed = Bed()
    bed.pass_time(5, name)
    assert bed.pass_time(1) + bed.pass_time(10, sight=sight) == [f"{name} cleared signal_lost"]


@pytest.mark.parametrize("name", RHYTHM_ALARMS)
def test_an_end_that_is_seen_after_a_burst_of_noise_has_no_reason(name):
    bed = Bed()
    bed.pass_time(5, name)
    assert bed.pass_time(5, sight="poor") + bed.pass_time(1) == []
    assert bed.pass_time(2) == [f"{name} cleared"]
    assert "reason" not in bed.events[-1].to_dict()


def test_a_lethal_alarm_can_be_acknowledged_after_it_clears_and_ids_are_not_reused():
    bed = Bed()
    bed.pass_time(1, "vt", "lead_off")
    first = bed.raises()
    bed.pass_time(3)
    assert [(alarm.name, alarm.priority) for alarm in first] == [("vt", "high"), ("lead_off", "medium")]
    assert [len(bed.manager.acknowledge(5, alarm.id)) for alarm in (*first, first[0])] == [1, 0, 0]
    bed.pass_time(1, "vt")
    assert bed.raises()[-1].id not in {alarm.id for alarm in first}


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(
        st.tuples(
            st.sampled_from([0.5, 3, 12]),
            st.sets(st.sampled_from([*ALARMS, *CIRCUMSTANCES]), max_size=4),
            st.sampled_from(["clear", "poor", "lost"]),
        ),
        max_size=25,
    )
)
def test_whatever_came_before_an_unhindered_condition_has_its_alarm_on(spells):
    bed = Bed()
    for seconds, conditions, sight in spells:
        bed.pass_time(seconds, *conditions, sight=sight)
        states = {alarm.name: alarm.state for alarm in bed.events}
        hindering = conditions | {name for name, kind in ALARMS.items() if conditions & set(kind.stays_while)}
        for name in conditions & ALARMS.keys():
            assert states.get(name) == "raised" or hindering & {*ALARMS[name].silenced_by, *ALARMS[name].waits_for}
