"""The installed Mosquitto settings, in a real Mosquitto."""

import contextlib
import queue
import re
import signal
import ssl
import subprocess

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from edge.mqtt.topics import KINDS, topic
from edge.sinks.mqtt.home_assistant import discovery
from tests.broker import Subscriber, free_port, program, wait_for
from tests.deploy.installed_broker import InstalledBroker, own_passwords
from tests.deploy.installing import Machine


@pytest.fixture(scope="module")
def ward(tmp_path_factory):
    program("mosquitto_passwd")
    machine = Machine(tmp_path_factory.mktemp("ward"))
    machine.run("--device", "bed1", "--station")
    passwords = own_passwords(machine) | {"bed2": machine.run("add-device", "bed2").stdout.strip()}
    with InstalledBroker(machine) as broker:
        yield machine, broker, passwords


@contextlib.contextmanager
def session(broker, user, password):
    """An MQTT 5 client, to which the broker says what it refuses. Its answers come on a queue."""
    answers = queue.Queue()
    client = Client(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5, reconnect_on_failure=False)
    client.username_pw_set(user, password)
    client.on_connect = client.on_publish = lambda _, __, ___, reason, ____: answers.put(not reason.is_failure)
    client.connect("127.0.0.1", broker.port)
    client.loop_start()
    try:
        yield client, lambda: answers.get(timeout=60)
    finally:
        client.disconnect()
        client.loop_stop()


def gets_in(broker, user, password):
    with session(broker, user, password) as (_, is_accepted):
        return is_accepted()


def writable(broker, user, password, topics):
    with session(broker, user, password) as (client, is_accepted):
        assert is_accepted()
        return {name for name in topics if client.publish(name, "x", qos=1) is not None and is_accepted()}


def test_only_the_right_password_gets_in(ward):
    _, broker, passwords = ward
    assert all(gets_in(broker, *login) for login in passwords.items())
    assert not gets_in(broker, None, None)
    assert not gets_in(broker, "bed1", passwords["bed2"])


def test_each_login_writes_only_its_own_topics(ward):
    _, broker, passwords = ward
    own = {bed: {topic(bed, kind) for kind in KINDS} | {discovery(bed)[0]} for bed in ("bed1", "bed2", "station")}
    every = set.union(*own.values(), {"other/topic"})
    own["station"] = {name for bed in own for name in (topic(bed, "command"), discovery(bed)[0])}
    assert {user: writable(broker, user, password, every) for user, password in passwords.items()} == own


def test_screen_hears_every_bed_and_a_bed_only_itself(ward):
    _, broker, passwords = ward
    with contextlib.ExitStack() as stack:
        bed1, bed2, screen = (
            stack.enter_context(broker.subscriber("#", login=(user, passwords[user])))
            for user in ("bed1", "bed2", "station")
        )
        bed2.publish("vigil/bed2/alarm", "2")
        bed1.publish("vigil/bed1/alarm", "1")
        screen.publish("vigil/bed1/command", '"last"')
        wait_for(lambda: bed1.payloads("command") and screen.payloads("command"))
    assert (bed1.payloads("alarm"), screen.payloads("alarm")) == ([1], [2, 1])


def test_an_upgrade_lets_screens_remove_a_bed_from_home_assistant(machine):
    program("mosquitto_passwd")
    machine.run("--device", "bed1", "--station")
    rules, rule = machine.prefix / "etc/mosquitto/vigil/acl", "topic write homeassistant/device/+/config\n"
    fresh = rules.read_text()
    rules.write_text(fresh.replace(rule, ""))
    machine.run()
    assert rule in fresh
    assert sorted(rules.read_text().splitlines()) == sorted(fresh.splitlines())


def test_login_can_be_renewed_and_removed(ward):
    machine, broker, _ = ward
    before = machine.files("etc")
    old, new = (machine.run("add-screen", "tablet").stdout.strip() for _ in range(2))
    assert machine.calls()[-1] == "reload-or-restart mosquitto"
    broker.process.send_signal(signal.SIGHUP)
    wait_for(lambda: gets_in(broker, "tablet", new))
    assert not gets_in(broker, "tablet", old)
    machine.run("remove-login", "tablet")
    broker.process.send_signal(signal.SIGHUP)
    wait_for(lambda: not gets_in(broker, "tablet", new))
    assert machine.files("etc") == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["add-device", "bed1"], "own login"),
        (["remove-login", "station"], "own login"),
        (["add-screen", "bed2"], "login of a device"),
        (["remove-login", "bed9"], "bed1 station bed2"),
    ],
)
def test_mistaken_change_of_login_is_refused(ward, arguments, cause):
    machine, _, _ = ward
    before = machine.files("etc")
    assert cause in machine.run(*arguments, status=2).stderr
    assert machine.files("etc") == before


def test_broker_keeps_only_hashes_and_listens_on_loopback(ward):
    machine, _, passwords = ward
    stored = b"".join(content for _, content in machine.files("etc/mosquitto").values()).decode()
    assert not [password for password in passwords.values() if password in stored]
    assert re.findall(r"(?m)^listener.*", stored) == ["listener 1883 127.0.0.1"]


def test_example_tls_listener_works_once_uncommented(machine):
    program("mosquitto_passwd")
    machine.run("--device", "bed1", "--station")
    certs, port = machine.prefix / "etc/mosquitto/certs", free_port()
    certs.mkdir()
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout broker.key -out broker.crt"
    names = ["-subj", "/CN=ward", "-addext", "subjectAltName=IP:127.0.0.1"]
    subprocess.run([program("openssl"), *request.split(), *names], cwd=certs, check=True)
    settings = machine.prefix / "etc/mosquitto/conf.d/vigil.conf"
    settings.write_text(re.sub(r"(?m)^#(?=\w)", "", settings.read_text()).replace(" 8883\n", f" {port} 127.0.0.1\n"))
    login, tls = ("bed1", own_passwords(machine)["bed1"]), ssl.create_default_context(cafile=certs / "broker.crt")
    with InstalledBroker(machine), Subscriber(port, "#", login=login, tls=tls) as bed1:
        bed1.publish("vigil/bed2/alarm", "2")
        bed1.publish("vigil/bed1/alarm", "1")
        assert wait_for(lambda: bed1.payloads("alarm")) == [1]
