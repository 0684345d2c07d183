import base64
import json
import time

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge import Monitor
from edge.mqtt.topics import KINDS
from edge.shock.pwv import Pwv
from edge.station import ward as ward_module
from edge.station.history import alarms as alarms_module
from edge.station.reasons import Reasons
from edge.station.trace import to_json
from edge.station.ward import Ward
from tests.signals import FS, story

GOOD = {
    "vitals": {"heart_rate": 72, "quality": "good", "rhythm": "regular", "pvc_per_min": 0, "run": "r"},
    "advice": {"advice": "no_shock", "reason": "sinus", "evidence": {}, "rule": "", "seq": 10, "run": "r"},
    "alarm": {
        "id": "a",
        "name": "vf",
        "priority": "high",
        "state": "raised",
        "time": "2026-03-02T08:15:04.120Z",
        "t": 0,
        "run": "r",
    },
    "active": {
        "alarms": [],
        "twins": [],
        "problems": [],
        "limits": {},
        "prompt": None,
        "gain": "",
        "gains": [],
        "outcome_unknown": None,
        "patient": None,
        "run": "r",
    },
    "history": {
        "of": "alarm",
        "since": 0,
        "until": 0,
        "more": False,
        "events": [],
        "showing": [],
        "time": "",
        "run": "r",
    },
    "wave": {"at": 0, "fs": 125, "uv": [0] * 25, "beats": [], "aami": [], "run": "r"},
    "strip": {"id": "a", "alarm_t": 0, "at": 0, "fs": 125, "uv": [0] * 25, "run": "r"},
    "finding": {"model": "pwv", "task": "window", "at": 0, "label": "vf", "scores": {"vf": 1}, "rule": 2, "run": "r"},
}


class WardDriver:
    """A ward on a clock of our own, with one live bed that advises no shock."""

    def __init__(self):
        self.now = 1000.0
        self.ward = Ward(lambda: self.now)
        self.commands, self.questions = [], []
        self.ward.publish = self._hear
        self.ward.tick(None)
        self.status("online")
        self.say("advice")
        self.say("vitals")

    def _hear(self, topic, payload):
        (self.questions if "_since" in payload else self.commands).append((topic, json.loads(payload)))

    def history(self):
        return self.ward.beds["bed1"].alarms.history()

    def say(self, kind, device="bed1", retained=False, **fields):
        self.ward.take(f"vigil/{device}/{kind}", json.dumps(GOOD[kind] | fields).encode(), retained=retained)

    def status(self, text, device="bed1"):
        self.ward.take(f"vigil/{device}/status", text.encode())

    def tile(self, device="bed1", after_s=0, broker_problem=None):
        self.now += after_s
        self.ward.tick(broker_problem)
        return json.loads(self.ward.beds[device].tile_json)

    def alarms(self):
        return [alarm["id"] for alarm in self.tile()["alarms"]]

    def reasons(self):
        self.tile()
        return Reasons().of(self.ward.beds["bed1"], self.now)


@pytest.fixture
def rig():
    return WardDriver()


def belief(tile):
    return tile["contact"], tile["heart_rate"], tile["advice"]


def test_a_bed_is_live_until_it_has_been_silent_for_five_seconds(rig):
    assert belief(rig.tile(after_s=4.9)) == ("live", 72, "no_shock")
    assert belief(rig.tile(after_s=0.2)) == ("silent", None, None)
    rig.say("vitals", heart_rate=80)
    assert belief(rig.tile()) == ("live", 80, "no_shock")


def test_an_old_heart_rate_is_dropped_though_the_trace_goes_on(rig):
    rig.now += 6
    rig.say("wave")
    assert belief(rig.tile()) == ("live", None, "no_shock")


def test_retained_messages_alone_never_make_a_bed_live(rig):
    rig.status("online", "ghost")
    for kind in ("advice", "vitals", "wave"):
        rig.say(kind, "ghost", retained=True)
    assert belief(rig.tile("ghost")) == ("waiting", None, None)
    assert belief(rig.tile("ghost", after_s=5)) == ("silent", None, None)


def test_offline_voids_everything_but_alarms_until_new_signal_comes(rig):
    rig.say("alarm")
    rig.status("offline")
    assert belief(rig.tile()) == ("offline", None, None)
    assert rig.alarms() == ["a"]
    rig.status("online")
    assert belief(rig.tile()) == ("waiting", None, None)
    rig.say("vitals")
    assert belief(rig.tile()) == ("live", 72, None)


def test_advice_from_before_a_broker_outage_is_not_believed_after_it(rig):
    assert belief(rig.tile(broker_problem="gone")) == ("no_broker", None, None)
    rig.ward.start_afresh()
    rig.say("vitals")
    assert belief(rig.tile()) == ("live", 72, None)


@pytest.mark.parametrize(
    ("kind", "fields"), [("advice", {"late": True, "seq": 11}), ("advice", {"advice": 7}), ("vitals", {"run": "new"})]
)
def test_no_shock_is_withdrawn_by_late_or_unreadable_advice_and_by_a_new_run(rig, kind, fields):
    rig.say(kind, **fields)
    assert rig.tile()["advice"] is None


def test_a_repeat_of_old_advice_does_not_replace_newer(rig):
    rig.say("advice", advice="shock", seq=11)
    rig.say("advice", advice="no_shock", seq=10)
    rig.say("advice", advice="no_shock", seq=3, run="earlier")
    assert rig.tile()["advice"] == "shock"
    rig.ward.start_afresh()
    rig.say("advice", retained=True, advice="no_shock", seq=10)
    rig.say("vitals")
    assert rig.tile()["advice"] is None
    rig.say("advice", advice="shock", seq=11)
    assert rig.tile()["advice"] == "shock"


@pytest.mark.parametrize(("name", "stays"), [("vf", True), ("vt", True), ("asystole", True), ("lead_off", False)])
def test_only_lethal_alarms_outlast_their_condition(rig, name, stays):
    rig.say("alarm", name=name)
    rig.say("alarm", name=name, state="cleared")
    assert rig.alarms() == ["a"] * stays
    rig.say("alarm", name=name, state="acknowledged")
    rig.say("alarm", name=name)  # a repeat
    assert rig.alarms() == []
    [episode] = rig.history()
    assert (episode["name"], episode["ended"], episode["acknowledged"]) == (name, "seen", True)


def test_an_alarm_outlasts_a_step_back_of_its_devices_clock_and_its_earlier_time_is_marked(rig):
    rig.say("alarm", time="2026-03-02T09:00:00.000Z", time_uncertain=True)
    rig.say("alarm", time="2026-03-02T08:00:09.000Z", state="cleared")
    [episode] = rig.history()
    assert [episode[name]["time_uncertain"] for name in ("raised_at", "ended_at")] == [True, False]
    assert len(rig.alarms()) == 1


def test_an_alarm_with_odd_details_shows_as_grave(rig):
    rig.say("alarm", name=["?"], priority="urgent", time=3)
    assert [(alarm["name"], alarm["priority"]) for alarm in rig.tile()["alarms"]] == [("alarm", "high")]


def endings(alarms):
    return {alarm["id"]: alarm["ended"] for alarm in alarms}


def test_an_older_list_of_alarms_changes_nothing(rig):
    rig.say("alarm", seq=20)
    rig.say("alarm", id="b", name="lead_off", priority="medium", seq=21)
    rig.ward.start_afresh()
    rig.say("active", retained=True, seq=19)
    assert endings(rig.tile()["alarms"]) == endings(rig.history()) == {"a": None, "b": None}


@pytest.mark.parametrize("first_seq", [100, 1], ids=["clock kept", "clock lost"])
def test_a_lethal_alarm_that_the_device_has_lost_stays_until_it_is_acknowledged_here(rig, first_seq):
    rig.say("alarm", seq=20)
    rig.say("alarm", id="b", name="lead_off", priority="medium", seq=21)
    rig.say("active", alarms=[GOOD["alarm"]], seq=22)
    rig.say("alarm", id="c", name="af", priority="low", run="new", seq=first_seq)
    rig.say("active", alarms=[{"id": "c", "state": "raised"}], run="new", seq=first_seq + 1)
    rig.say("vitals", run="new", seq=first_seq + 2)
    assert endings(rig.tile(after_s=600)["alarms"]) == {"a": "unlisted", "c": None}
    rig.ward.acknowledge("bed1", ["a"], loss=False)
    assert (rig.alarms(), rig.commands) == (["c"], [])
    assert endings(rig.history()) == {"a": "unlisted", "b": "unlisted", "c": None}


def test_the_alarms_of_two_monitors_with_one_id_all_show(rig):
    rig.say("active", alarms=[GOOD["alarm"] | {"name": "af"}], twins=["pi-2"])
    rig.say("active", alarms=[GOOD["alarm"] | {"id": "b"}], twins=["pi-1"], run="twin")
    assert endings(rig.tile()["alarms"]) == {"a": None, "b": None}
    assert belief(rig.tile()) == ("twins", None, None)


def test_an_acknowledgement_waits_for_the_device_and_is_repeated_until_it_answers(rig):
    rig.say("alarm")
    rig.status("offline")
    rig.ward.acknowledge("bed1", ["a", "unknown"], loss=False)
    assert rig.tile(after_s=3)["alarms"][0]["pending"]
    assert rig.commands == []
    rig.status("online")
    rig.tile(after_s=2)
    rig.tile(after_s=2)
    rig.say("alarm", state="acknowledged")
    [alarm] = rig.tile(after_s=2)["alarms"]
    assert (alarm["acknowledged"], alarm["pending"]) == (True, False)
    assert rig.commands == [("vigil/bed1/command", {"acknowledge": "a"})] * 2


def test_each_loss_of_a_bed_needs_its_own_acknowledgement(rig):
    rig.tile(after_s=6)
    rig.ward.acknowledge("bed1", [], loss=True)
    assert rig.tile()["loss_acknowledged"]
    rig.say("vitals")
    rig.tile()
    assert not rig.tile(after_s=6)["loss_acknowledged"]


def test_clearing_the_status_removes_a_bed_only_when_it_is_gone_and_calls_nobody(rig):
    rig.say("alarm")
    rig.status("offline")
    rig.status("")
    rig.ward.acknowledge("bed1", ["a"], loss=False)
    assert list(rig.ward.beds) == ["bed1"]
    rig.status("")
    assert not rig.ward.beds


@pytest.mark.parametrize("device_answers", [True, False])
def test_a_lethal_condition_that_goes_on_calls_again_two_minutes_after_each_acknowledgement(rig, device_answers):
    def calling(after_s):
        return [a["id"] for a in rig.tile(after_s=after_s)["alarms"] if not a["acknowledged"]]

    rig.say("alarm")
    rig.say("alarm", id="b", name="tachycardia", priority="medium")
    for _ in range(2):
        rig.ward.acknowledge("bed1", ["a", "b"], loss=False)
        if device_answers:
            rig.say("alarm", state="acknowledged")
        assert (calling(119), calling(1)) == ([], ["a"])


def test_a_shock_prompt_goes_with_the_advice_and_any_prompt_with_the_bed(rig):
    rig.say("advice", advice="shock", seq=11)
    rig.say("active", prompt={"step": "shock_advised", "text": "Stand clear."})
    assert rig.tile()["prompt"]["text"] == "Stand clear."
    rig.say("advice", advice="unknown", seq=12)
    assert rig.tile()["prompt"] is None
    rig.say("active", prompt={"step": "compress", "text": "", "metronome_per_min": 110})
    assert rig.tile()["prompt"]["metronome_per_min"] == 110
    assert rig.tile(after_s=6)["prompt"] is None


def test_standby_quiets_the_loose_lead_but_not_the_patient_and_ends_when_a_signal_returns(rig):
    def standby_after(seconds, quality):
        for _ in range(seconds):
            rig.say("vitals", quality=quality)
            standby = rig.tile(after_s=1)["standby"]
        return standby

    rig.ward.set_standby("bed1", True)
    assert standby_after(30, "good") == "waiting"
    rig.say("alarm")
    rig.say("alarm", id="b", name="lead_off", priority="medium")
    assert standby_after(300, "lead_off") == "on"
    assert {command["acknowledge"] for _, command in rig.commands} == {"b"}
    assert (standby_after(2, "poor"), standby_after(1, "lead_off")) == ("waiting", "on")
    assert (standby_after(5, "good"), standby_after(1, "lead_off")) == (None, None)
    rig.ward.set_standby("bed1", True)
    assert standby_after(60, "good") is None  # the leads were never taken off


@pytest.mark.parametrize(("kind", "fields"), [("vitals", {}), ("active", {"alarms": [GOOD["alarm"] | {"id": "new"}]})])
def test_a_removed_bed_stays_away_over_a_restart_until_it_has_news(rig, kind, fields):
    rig.say("alarm")
    for step in (lambda: None, lambda: rig.status("offline"), lambda: rig.ward.acknowledge("bed1", ["a"], loss=False)):
        assert not rig.ward.beds["bed1"].is_removed  # not while it is live, nor while it calls
        step()
        rig.ward.remove("bed1")
    roster, rig.ward = rig.ward.roster(), Ward(lambda: rig.now)
    rig.ward.expect(roster)
    rig.status("online")
    rig.say("active", retained=True, alarms=[GOOD["alarm"]])
    rig.tile(after_s=10)
    assert rig.ward.beds["bed1"].is_removed
    rig.say(kind, **fields)
    rig.tile()
    assert not rig.ward.beds["bed1"].is_removed


def test_a_label_is_one_short_line_of_text(rig):
    rig.ward.set_label("bed1", " <b>Zo\u00eb\n\u202e\ud800\x1b 3" + "x" * 99)
    assert rig.tile()["label"] == "<b>Zo\u00eb 3" + "x" * 32


@pytest.mark.parametrize("label", ["Bay 2", " bay  \uff12", "BED2"])
def test_a_label_that_names_another_bed_is_refused(rig, label):
    rig.say("vitals", "bed2")
    rig.ward.set_label("bed2", "Bay 2")
    rig.ward.set_label("bed1", label)
    assert (rig.tile()["label"], "already called" in rig.ward.notice) == ("", True)


def test_a_new_patient_has_an_empty_history_and_trend_but_for_the_alarm_that_calls(rig):
    rig.say("alarm")
    rig.say("alarm", id="b", name="af", priority="low", state="cleared")
    rig.ward.start_patient("bed1", " Mrs  B ")
    assert rig.commands == [("vigil/bed1/command", {"new_patient": "Mrs B"})]
    assert (len(rig.history()), len(rig.ward.beds["bed1"].trend.fields(time.time())["day"])) == (2, 1)
    rig.say("active", patient="Mrs B", alarms=[GOOD["alarm"]])
    assert [episode["id"] for episode in rig.history()] == rig.alarms() == ["a"]
    assert rig.ward.beds["bed1"].trend.fields(time.time()) == {"recent": [], "day": []}
    rig.say("alarm", state="cleared")
    rig.say("alarm", state="acknowledged", patient="Mrs B")
    assert rig.history() == []


def test_gaps_in_the_trend_are_filled_from_the_log_by_age_whatever_the_devices_clock_says(rig):
    def logged(hour, rates, **more):
        return {"time": f"1999-01-02T{hour:02}:00:00.000Z", "heart_rate": rates, **more}

    events = [logged(2, [None, 0, 300]), logged(3, [50], patient="other"), logged(4, [50], time_uncertain=True)]
    rig.say("history", of="trend", time="1999-01-02T22:00:00.000Z", events=events)
    *old, new = rig.ward.beds["bed1"].trend.fields(time.time())["day"]
    assert (min(low for _, low, _ in old), max(high for *_, high in old), new[1:]) == (0, 254, (72, 72))
    assert all(at_s == pytest.approx(-20 * 3600, abs=500) for at_s, *_ in old)
    assert rig.ward.beds["bed1"].trend.fields(time.time() + 25 * 3600)["day"] == []


def test_the_log_is_asked_for_on_each_reconnection_from_where_its_last_answer_ended(rig):
    def asked(after_s=0):
        rig.questions.clear()
        rig.tile(after_s=after_s)
        return [question["alarms_since"] for _, question in rig.questions]

    assert (asked(), asked(1), asked(5)) == ([0], [], [0])
    rig.say("history", until=7, more=True)
    assert asked() == [7]
    rig.say("history", since=7, until=9)
    rig.say("history", since=50, until=99)  # for another screen
    rig.say("alarm", seq=200)
    assert asked(10) == []
    for since, reconnect in enumerate([rig.ward.start_afresh, lambda: rig.status("online")], 9):
        reconnect()
        assert asked() == [since]
        rig.say("history", since=since, until=since + 1)


def test_an_id_with_a_space_is_one_bed_however_its_topics_spell_it(rig):
    rig.ward.take("vigil/bed 2/status", b"offline", retained=True)
    rig.status("online", "bed%202")
    rig.ward.take("vigil/bed 2/status", b"offline", retained=True)
    rig.say("vitals", "bed%202")
    rig.say("alarm", "bed%202")
    rig.ward.acknowledge("bed 2", ["a"], loss=False)
    assert (rig.tile("bed 2")["contact"], rig.commands[0][0]) == ("live", "vigil/bed%202/command")


def test_a_strip_is_cut_from_the_passing_trace_outlasts_the_bed_and_is_mended_by_the_device(rig):
    for first in range(0, 5000, 25):
        if first == 2500:
            rig.say("alarm", t=20.4)
        if first != 2000:
            rig.say("wave", at=first / 125, uv=list(range(first, first + 25)), aami=[[16.8, "V"]] * (first == 2100))
    rig.tile(after_s=60)
    strip = rig.ward.beds["bed1"].strips.get("a")
    assert (strip.is_whole, strip.fields()["uv"][0].count(None)) == (False, 25)
    rig.say("strip", alarm_t=20.4, at=8, uv=list(range(1000, 4000)))
    assert strip.is_whole
    assert strip.fields() == {
        "fs": 125,
        "alarm_s": pytest.approx(12),
        "leads": [],
        "uv": [[*range(1050, 3300)]],
        "labels": [(1050, "V")],
    }


def test_every_lead_reaches_the_tile_and_the_strip(rig):
    leads = [{"name": "II", "quality": "lead_off"}, {"name": "V5", "quality": "good"}]
    rig.say("vitals", leads=leads)
    rig.say("wave", uv=[None] * 25, more_uv=[[7] * 25], leads=["II", "V5"])
    rig.say("alarm", t=0.1)
    assert rig.tile()["leads"] == leads
    bed = rig.ward.beds["bed1"]
    strip = bed.strips.get("a").fields()
    assert (strip["leads"], [uv[:25] for uv in strip["uv"]]) == (["II", "V5"], [[None] * 25, [7] * 25])
    assert bed.good_leads == [(1, "V5")]


@pytest.mark.parametrize(
    ("more_uv", "leads"),
    [([[0] * 24], "ab"), ([["0"] * 25], "ab"), ([0], "ab"), ([[0] * 25], "a"), ([[0] * 25] * 3, "abcd")],
)
def test_a_wave_whose_leads_do_not_fit_is_told_of_and_not_drawn(rig, more_uv, leads):
    serial = rig.ward.beds["bed1"].trace.serial
    rig.say("wave", more_uv=more_uv, leads=list(leads))
    assert "could not be read" in rig.tile()["problems"][0] and rig.ward.beds["bed1"].trace.serial == serial


def test_the_image_is_what_the_model_saw_in_the_newest_window_whose_samples_all_came(rig):
    monitor = Monitor(FS)
    monitor.push(story(("sinus", 4, 72), ("vf", 6)))
    uv = np.rint(1000 * monitor.display_trace()[1][:1000])
    for first in range(0, 1000, 25):
        rig.say("wave", at=first / 125, uv=uv[first : first + 25].tolist())
    rig.say("finding", at=6, rule_text="IF wild THEN vf")
    rig.say("finding", at=7, label="normal")
    reasons = rig.reasons()
    assert [(finding["label"], finding["rule_text"]) for finding in reasons["findings"]] == [("vf", "IF wild THEN vf")]
    pixels = np.frombuffer(base64.b64decode(reasons["image"]["pixels"]), np.uint8).reshape(45, 150)
    assert np.corrcoef(pixels.ravel(), Pwv().image(monitor.trace()[1][750:900]).ravel())[0, 1] > 0.995
    rig.now += 6
    assert (rig.reasons()["findings"], rig.reasons()["image"]) == ([], None)


def test_the_image_is_of_a_lead_that_moves(rig):
    rig.say("vitals", leads=[{"name": name, "quality": "good"} for name in ("II", "V5")])
    rig.say("wave", uv=[0] * 1000, more_uv=[np.rint(500 * np.sin(np.arange(1000) / 4)).tolist()], leads=["II", "V5"])
    rig.say("finding", at=6)
    assert rig.reasons()["image"]["lead"] == "V5" and max(rig.reasons()["image"]["uv"]) > 300


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text() | st.sampled_from([10**400, "\ud800"]),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text(), inner, max_size=3),
    max_leaves=5,
)


@given(JSON)
def test_any_value_in_any_field_leaves_every_bed_fit_to_send(value):
    rig = WardDriver()
    rig.say("vitals", "odd")
    for kind, fields in GOOD.items():
        for name in fields:
            rig.say(kind, "odd", **{name: value})
            rig.say(kind, "odd", **{name: [value]})
            rig.say("history", "odd", of="trend", events=[{"time": value, "heart_rate": [value]}])
            rig.say(kind, "odd", **{name: {"step": value, "text": "", "metronome_per_min": value}})
    assert belief(rig.tile()) == ("live", 72, "no_shock")
    odd = rig.ward.beds["odd"]
    for text in (
        odd.tile_json,
        to_json(Reasons().of(odd, rig.now)),
        to_json(odd.alarms.history()),
        *odd.trace.since(0),
    ):
        json.loads(text.encode(), parse_constant=pytest.fail)


@pytest.mark.parametrize("payload", [b"\xff\xfe", b"[]", b"{}", b"[" * 60000, b" " * 70000, b'{"uv":[1e999]}'], ids=len)
@pytest.mark.parametrize("kind", [kind for kind in KINDS if kind not in ("command", "prompt", "vitals")])
def test_an_unreadable_message_is_named_on_its_own_tile(rig, kind, payload):
    rig.say("alarm")
    rig.ward.take(f"vigil/bed1/{kind}", payload)
    rig.ward.take(f"vigil/stranger/{kind}", payload)
    assert f"'{kind}' could not be read" in rig.tile()["problems"][0]
    assert rig.alarms() == ["a"]
    assert list(rig.ward.beds) == ["bed1"]
    assert "vigil/stranger" in rig.ward.notice


def test_a_flood_keeps_memory_bounded_and_the_grave_alarm_in_sight(rig, monkeypatch):
    monkeypatch.setattr(ward_module, "MAX_BEDS", 5)
    monkeypatch.setattr(alarms_module, "MAX_HISTORY", 120)
    rig.say("alarm")
    for number in range(300):
        rig.say("alarm", id=str(number), name="af", priority="low")
        rig.say("wave", at=number, uv=[1] * 1000)
        rig.say("finding", task=str(number))
        rig.say("vitals", f"extra{number}")
    bed = rig.ward.beds["bed1"]
    assert (len(rig.alarms()), rig.alarms()[0], len(bed.alarms.history())) == (100, "a", 120)
    assert (len(bed.trace.since(0)), len(bed.findings), len(rig.ward.beds)) == (1, 6, 5)
    assert "more than 5 beds" in rig.ward.notice
    rig.tile(after_s=6)
    rig.say("vitals", "newcomer")  # takes the place of a silent bed, but never of one in alarm
    assert {"bed1", "newcomer"} < set(rig.ward.beds)
