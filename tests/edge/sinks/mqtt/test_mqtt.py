import gc
import json
import re
import signal
import socket
import threading
import time
import tracemalloc
from datetime import UTC, datetime
from types import SimpleNamespace

import pytest

from edge.events import Advice, Beat, Finding, Vitals
from edge.mqtt import link
from edge.mqtt.broker import Broker
from edge.sinks.mqtt import publisher, worker
from edge.store.journal import Journal
from edge.store.reader import read_log
from firmware_sim.demo.broker import embedded_broker
from tests.broker import Mosquitto, Subscriber, wait_for
from tests.delivery import Bed, alarm

COMMAND = "vigil/bed1/command"


def states(heard):
    return [(message["id"], message["state"]) for message in heard.payloads("alarm")]


def showing(heard):
    actives = heard.payloads("active")
    return [(entry["id"], entry["state"], entry["acknowledged"]) for entry in actives[-1]["alarms"]] if actives else []


def wait_online(heard):
    wait_for(lambda: heard.payloads("status")[-1:] == ["online"])


def test_each_topic_has_its_payload_qos_and_retention(tmp_path, broker):
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url) as bed:
        wait_online(heard)
        finding = Finding(0.2, "pwv", "window", 0.1, "vf", {"vf": 1.0}, 3)
        bed.pass_time(0.2, Beat(0.2, 0.1), Vitals(0.2, None, "good"), finding, alarm("a-1"))
        wait_for(lambda: heard.payloads("wave") and showing(heard))
        assert {m.topic.removeprefix("vigil/bed1/"): m.qos for m in heard.messages} == {
            **dict.fromkeys(["status", "alarm", "advice", "active"], 1),
            **dict.fromkeys(["vitals", "wave", "finding"], 0),
        }
        [sent] = heard.payloads("alarm")
        assert sent == alarm("a-1").to_dict() | {
            "device": "bed1",
            "run": "run",
            "time": sent["time"],
            "seq": sent["seq"],
        }
        assert abs((datetime.now(UTC) - datetime.fromisoformat(sent["time"])).total_seconds()) < 120
        assert sent["seq"] < 2**53
        with broker.subscriber() as late:
            wait_for(lambda: len(late.messages) == 3)
            assert late.payloads("status") == ["online"]
            assert late.payloads("advice")[0]["advice"] == "unknown"
            assert showing(late) == [("a-1", "raised", False)]
        bed.close()
        wait_for(lambda: heard.payloads("status") == ["online", "offline"])
        numbers = [json.loads(m.payload)["seq"] for m in heard.messages if not m.topic.endswith("status")]
        assert len(set(numbers)) == len(numbers)


def test_waves_join_up_five_times_a_second_and_carry_each_beat_once(tmp_path, broker):
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url) as bed:
        wait_online(heard)
        for step in range(50):
            bed.pass_time(0.04, *([Beat(0.52, 0.3)] if step == 12 else []))
        waves = wait_for(lambda: len(heard.payloads("wave")) == 10 and heard.payloads("wave"))
    assert [value for wave in waves for value in wave["uv"]] == list(range(250))
    assert all(wave["at"] == wave["uv"][0] / 125 for wave in waves)
    assert [at for wave in waves for at in wave["beats"]] == [0.3]


def test_only_beats_that_are_not_normal_are_labelled_on_the_wire(tmp_path, broker):
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url) as bed:
        wait_online(heard)
        for at, aami in enumerate("NVN"):
            bed.pass_time(1, Beat(at, at), Finding(at, "beats", "beat", at, aami, {aami: 1.0}, 0, aami))
        wait_for(lambda: len(heard.payloads("wave")) == 3)
    assert [wave.get("aami") for wave in heard.payloads("wave")] == [None, [[1, "V"]], None]
    assert [finding["aami"] for finding in heard.payloads("finding")] == ["V"]


def test_the_end_of_a_run_waits_for_as_long_as_a_slow_broker_keeps_taking(tmp_path, broker, monkeypatch):
    def slowly(journal, seq, mark_delivered=Journal.mark_delivered):
        clock.skipped_s += 10
        mark_delivered(journal, seq)

    clock = SimpleNamespace(skipped_s=0, monotonic=lambda: time.monotonic() + clock.skipped_s)
    for module in (worker, publisher):
        monkeypatch.setattr(module, "time", clock)
    monkeypatch.setattr(worker, "CLOSE_WAIT_S", 60)
    monkeypatch.setattr(worker, "DISK_WAIT_S", 600)
    monkeypatch.setattr(Journal, "mark_delivered", slowly)
    with broker.subscriber() as heard:
        with Bed(tmp_path / "data", broker.url) as bed:
            wait_online(heard)
            bed.say(*(alarm(f"a-{number}", "cleared") for number in range(200)))
        wait_for(lambda: heard.payloads("status")[-1] == "offline")
    assert len(states(heard)) == 200


def test_an_outage_is_sent_in_order_and_its_old_advice_never_looks_current(tmp_path, broker):
    with broker.subscriber(session="ward") as heard, Bed(tmp_path / "data", broker.url) as bed:
        wait_online(heard)
        broker.stop()
        wait_for(lambda: bed.has_problem("no broker"))
        for number in range(30):
            bed.say(Advice(number, "shock", "vf"), alarm(f"a-{number}"), alarm(f"a-{number}", "cleared"))
        bed.say(Advice(99, "no_shock", "sinus"))
        wait_for(lambda: list(read_log(tmp_path / "data"))[-1]["t"] == 99)
        restarted = datetime.now(UTC)
        broker.start()
        wait_for(lambda: len(showing(heard)) == 30)
        wait_online(heard)
        assert states(heard) == [(f"a-{n}", state) for n in range(30) for state in ("raised", "cleared")]
        assert all(datetime.fromisoformat(sent["time"]) <= restarted for sent in heard.payloads("alarm"))
        status, old = None, 0
        for message in heard.messages:
            status = message.payload if message.topic.endswith("status") else status
            if b'"advice":"shock"' in message.payload:
                assert (status, json.loads(message.payload)["late"]) == (b"offline", True)
                old += 1
        assert old == 30
        with broker.subscriber() as late:
            assert wait_for(lambda: late.payloads("advice"))[0]["advice"] == "no_shock"
        assert not bed.problems.present


def test_what_a_run_could_not_send_is_named_and_goes_with_the_next(tmp_path, broker, short_parting, caplog):
    broker.stop()
    with Bed(tmp_path / "data", broker.url) as bed:
        bed.say(alarm("a-1"), alarm("a-2", name="lead_off"))
    assert "still holds 2 alarm and 1 advice messages" in caplog.text
    broker.start()
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url):
        wait_online(heard)
        assert states(heard) == [("a-1", "raised"), ("a-2", "raised"), ("a-1", "cleared"), ("a-2", "cleared")]
        assert heard.payloads("alarm")[-1]["reason"] == "monitor_restarted"
        assert showing(heard) == [("a-1", "cleared", False)]


def test_alarms_of_a_run_without_a_broker_are_not_sent_by_a_later_one(tmp_path, broker):
    with Bed(tmp_path / "data") as bed:
        bed.say(alarm("a-1"), alarm("a-1", "cleared"))
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url):
        wait_online(heard)
        assert states(heard) == showing(heard) == []


def test_a_frozen_broker_is_given_up_and_gets_the_alarm_with_the_same_seq(tmp_path, broker, monkeypatch):
    monkeypatch.setattr(link, "KEEPALIVE_S", 1)
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url) as bed:
        wait_online(heard)
        broker.freeze()
        bed.say(alarm("a-1"))
        wait_for(lambda: bed.has_problem("no broker"))
        broker.thaw()
        wait_for(lambda: not bed.problems.present and showing(heard))
        wait_online(heard)
    assert len({(sent["id"], sent["seq"], sent["time"]) for sent in heard.payloads("alarm")}) == 1


def test_a_day_without_a_broker_keeps_memory_flat_and_every_alarm(tmp_path, broker):
    def pass_hours(hours):
        for hour in hours:
            for minute in range(60):
                name = f"a-{hour}-{minute}"
                bed.monitor.t += 60
                bed.say(*[Vitals(0, 70, "good")] * 60, alarm(name, name="af"), alarm(name, "cleared", name="af"))
        bed.say(Advice(hour, "no_shock", "sinus"))
        wait_for(lambda: any(e["type"] == "advice" and e["t"] == hour for e in read_log(tmp_path / "data")))
        gc.collect()
        return tracemalloc.get_traced_memory()[0]

    with broker.subscriber(session="ward"):
        pass
    broker.stop()
    with Bed(tmp_path / "data", broker.url) as bed:
        bed.sinks = bed.sinks[1:2]  # the others would wait for signal
        pass_hours(range(20))
        tracemalloc.start()
        try:
            assert pass_hours(range(20, 24)) < 50_000  # their 480 messages alone take twice that
        finally:
            tracemalloc.stop()
        broker.settings.append("max_queued_messages 0")
        broker.start()
        with broker.subscriber(session="ward") as heard:
            wait_for(lambda: sum(m.topic.endswith("alarm") for m in heard.messages) == 24 * 60 * 2)
        assert not heard.payloads("vitals")


def test_a_command_acknowledges_only_if_it_is_fresh_well_formed_and_for_an_alarm_that_shows(tmp_path, broker):
    def command(id, **more):
        return json.dumps({"acknowledge": id, **more})

    with broker.subscriber() as heard:
        heard.publish(COMMAND, command("a-1"), retain=True)
        with Bed(tmp_path / "data", broker.url) as bed:
            bed.say(alarm("a-1"), alarm("a-2"), alarm("a-2", "cleared"))
            wait_for(lambda: len(showing(heard)) == 2)
            heard.publish(COMMAND, command("a-1"), retain=True)
            malformed = [b"", b"\xff\xfe", b"[" * 1000, b"null", b'"a-1"', command(["a-1"]), command("a-9")]
            for payload in [*malformed, command("a-1", pad="x" * 2000), command("a-1", pad="x" * 200_000)]:
                heard.publish(COMMAND, payload)
            heard.publish(COMMAND, command("a-2"))
            assert wait_for(lambda: bed.requests) == [alarm("a-2", "acknowledged")]
            bed.say(alarm("a-2", "acknowledged"), alarm("a-1", "acknowledged"))
            wait_for(lambda: showing(heard) == [("a-1", "raised", True)])
            assert heard.payloads("status") == ["online"]


def test_the_log_is_answered_page_by_page_from_any_seq_and_over_a_restart(tmp_path, broker, monkeypatch):
    def ask(**command):
        heard.messages.clear()
        heard.publish(COMMAND, json.dumps(command))
        return wait_for(lambda: heard.payloads("history"))[0]

    with Bed(tmp_path / "data") as bed:
        bed.say(*(alarm(f"a-{n}", state, "af") for n in range(60) for state in ("raised", "cleared")))
        bed.say(*[Vitals(1.0, 70, "good")] * 30)
    with broker.subscriber() as heard, Bed(tmp_path / "data", broker.url) as bed:
        bed.say(alarm("b-1"))
        wait_for(lambda: showing(heard))
        wait_online(heard)
        logged = [event for event in read_log(tmp_path / "data") if event["type"] == "alarm"]
        for bad in (-1, 2**53, "0", True, 1.5, None):
            heard.publish(COMMAND, json.dumps({"alarms_since": bad}))
        first = ask(alarms_since=0)
        rest = ask(alarms_since=first["until"])
        assert (first["since"], first["more"], rest["more"], rest["showing"]) == (0, True, False, ["b-1"])
        assert first["events"] + rest["events"] == logged
        assert ask(alarms_since=rest["until"])["events"] == []
        assert [event["heart_rate"] for event in ask(trend_since=0)["events"]] == [[70] * 30]
        monkeypatch.setattr("edge.sinks.mqtt.history.HISTORY_REACH", 5)
        assert ask(alarms_since=0)["events"] == logged[-5:]
        monkeypatch.setattr("edge.sinks.mqtt.history.MAX_PAGE_BYTES", 1)
        short = ask(alarms_since=0)
        assert (short["events"], short["more"]) == (logged[-5:-4], True)


def test_two_monitors_with_one_id_name_each_other_and_the_one_that_stays_is_online(tmp_path, broker):
    with broker.subscriber() as heard, Bed(tmp_path / "one", broker.url) as one:
        wait_online(heard)
        with Bed(tmp_path / "two", broker.url) as two:
            wait_for(lambda: all(bed.has_problem("also uses the device id 'bed1'") for bed in (one, two)))
            wait_for(lambda: heard.payloads("active")[-1]["problems"])
            assert "(process " in one.problems.present[0]
        wait_for(lambda: heard.payloads("status")[-2:] == ["offline", "online"])
        assert heard.payloads("active")[-1]["twins"] == heard.payloads("active")[-1]["problems"] == []


def test_an_alarm_that_the_access_rules_refuse_stays_in_the_outbox(tmp_path):
    rules = tmp_path / "rules"
    rules.write_text("topic read vigil/#\ntopic write vigil/bed1/status\n")
    with (
        Mosquitto(tmp_path, settings=[f"acl_file {rules}"]) as broker,
        broker.subscriber() as heard,
        Bed(tmp_path / "data", broker.url) as bed,
    ):
        bed.say(alarm("a-1"))
        wait_for(lambda: bed.has_problem("refuses messages on vigil/bed1/alarm"))
        rules.write_text("topic readwrite vigil/#\n")
        broker.process.send_signal(signal.SIGHUP)
        assert wait_for(lambda: states(heard))[0] == ("a-1", "raised")


def test_a_refused_password_is_reported_and_never_shown(tmp_path, short_parting, caplog, monkeypatch):
    monkeypatch.setenv("VIGIL_MQTT_USER", "bed1")
    monkeypatch.setenv("VIGIL_MQTT_PASSWORD", "s3cret")
    with Mosquitto(tmp_path, users={"bed1": "other"}) as broker, Bed(tmp_path / "data", broker.url) as bed:
        wait_for(lambda: bed.has_problem("refused the user name or password"))
        broker.stop()
        broker.users = {"bed1": "s3cret"}
        broker.start()
        wait_for(lambda: not bed.problems.present)
    assert "s3cret" not in caplog.text


def test_a_broker_without_mqtt_5_is_served(tmp_path, monkeypatch):
    monkeypatch.setattr(link, "VERSION_WAIT_S", 0.2)
    with (
        embedded_broker() as port,
        Subscriber(port, "vigil/#") as heard,
        Bed(tmp_path, f"mqtt://127.0.0.1:{port}") as bed,
    ):
        bed.say(alarm("a-1"))
        wait_for(lambda: showing(heard))
        heard.publish(COMMAND, '{"acknowledge": "a-1"}')
        assert wait_for(lambda: bed.requests) == [alarm("a-1", "acknowledged")]
        assert not bed.problems.present


@pytest.mark.parametrize("is_late", [False, True])
def test_a_link_that_is_closed_while_it_dials_leaves_no_connection_open(is_late, monkeypatch):
    may_dial, has_dialled = threading.Event(), threading.Event()
    dial = link.Link._dial
    monkeypatch.setattr(link.Link, "_dial", lambda self: may_dial.wait(60) and dial(self))
    with socket.create_server(("127.0.0.1", 0)) as server:
        dialling = link.Link(Broker(*server.getsockname()), {}, has_dialled.set)
        dialling.step()
        if is_late:
            dialling.close()
        may_dial.set()
        assert has_dialled.wait(60)
        if not is_late:
            dialling.close()
        with server.accept()[0] as connection:
            connection.settimeout(60)
            assert b"MQTT" in b"".join(iter(lambda: connection.recv(4096), b""))


def test_home_assistant_discovery_is_retained_and_points_at_real_fields(tmp_path, broker):
    with broker.subscriber("#") as heard, Bed(tmp_path / "d", broker.url, device="bed 1", home_assistant=True) as bed:
        wait_online(heard)
        bed.say(Vitals(1, 72, "good", "regular"), alarm("a-1"))
        wait_for(lambda: heard.payloads("vitals"))
        with broker.subscriber("homeassistant/#") as late:
            [config] = wait_for(lambda: late.payloads("config"))
    assert re.fullmatch(r"homeassistant/device/[\w-]+/config", late.messages[0].topic, re.ASCII)
    assert config["device"]["identifiers"] and config["origin"]["name"]
    assert config["availability_topic"] == "vigil/bed%201/status"
    components = config["components"]
    assert {"heart_rate", "rhythm", "advice", "vf", "asystole", "lead_off"} <= set(components)
    assert len({entity["unique_id"] for entity in components.values()}) == len(components)
    for entity in components.values():
        payload = next(json.loads(m.payload) for m in heard.messages if m.topic == entity["state_topic"])
        assert re.search(r"value_json\.(\w+)", entity["value_template"])[1] in payload
