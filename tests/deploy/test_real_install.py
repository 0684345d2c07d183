"""A real install in a scratch prefix, started as its units would start it: read-only, and with no home folder."""

import contextlib
import os
import shlex
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.broker import free_port, program, wait_for
from tests.deploy.installed_broker import InstalledBroker, own_passwords, station_environment
from tests.deploy.installing import Machine
from tests.deploy.systemd import Notifications


@pytest.fixture(scope="module")
def ward(target, tmp_path_factory):
    """Upgraded from the stand-in to this checkout."""
    program("mosquitto_passwd")
    machine = Machine(tmp_path_factory.mktemp("real"))
    machine.run("--source", str(machine.prefix / "port"), "--device", "bed1", "--station")
    with machine.settings_file.open("a") as file:
        file.write('protocol = "olimex"\nfs = 250\n')
    settings = machine.files("etc/vigil")
    machine.environment |= {
        "VIGIL_PYTHON": sys.executable,
        "PIP_NO_INDEX": "1",
        "PIP_FIND_LINKS": str(target("wheels")),
    }
    machine.run()
    assert machine.files("etc/vigil") == settings
    subprocess.run(["chmod", "-R", "a-w", machine.prefix / "opt"], check=True)
    yield machine
    subprocess.run(["chmod", "-R", "u+w", machine.prefix / "opt"], check=True)
    machine.run("uninstall", "--purge")


@pytest.fixture
def broker(ward):
    with InstalledBroker(ward) as broker:
        yield broker


@contextlib.contextmanager
def process(command, **options):
    with subprocess.Popen(command, stdin=subprocess.DEVNULL, **options) as started:
        try:
            yield started
        finally:
            started.kill()


def powerless():
    """What to put before a command, so that even root cannot write to read-only files."""
    return [program("setpriv"), "--bounding-set=-all", "--inh-caps=-all"] if os.geteuid() == 0 else []


def service(machine, name, *arguments, **environment):
    """The unit's command in the unit's environment."""
    unit = machine.service(name)
    environment |= dict(pair.split("=", 1) for line in unit["Environment"] for pair in line.split())
    command = shlex.split(unit["ExecStart"][0].replace("$STATION_OPTIONS", environment.get("STATION_OPTIONS", "")))
    environment = {"HOME": str(machine.prefix / "opt/no-home"), "PATH": "/usr/bin:/bin"} | environment
    return process([*powerless(), *command, *arguments], env=environment, cwd="/")


def board(machine):
    arguments = ["--protocol", "olimex", "--fs", "250", "--speed", "5", "--loop", "--link", machine.prefix / "port"]
    return process([Path(sys.executable).with_name("vigil"), "sim", "arrest", *arguments])


def test_it_has_no_tensorflow(ward):
    packages = {path.name for path in ward.prefix.glob("opt/vigil/current/lib/*/site-packages/*")}
    assert "ai_edge_litert" in packages
    assert not packages & {"tensorflow", "keras", "sklearn"}


def test_monitor_gets_ready_feeds_the_watchdog_and_raises_the_alarm(ward, broker):
    compiled = ward.files("var/cache")
    assert compiled
    with (
        board(ward) as sim,
        Notifications() as systemd,
        broker.subscriber(login=("station", own_passwords(ward)["station"])) as heard,
    ):
        wait_for((ward.prefix / "port").exists)
        notify = {"NOTIFY_SOCKET": systemd.address, "WATCHDOG_USEC": "1500000"}
        with service(ward, "vigil", "--mqtt", broker.url, **notify) as monitor:

            def states_of(name):
                assert monitor.poll() is None
                systemd.lines()  # or the socket's short queue would fill
                return [alarm["state"] for alarm in heard.payloads("alarm") if alarm["name"] == name]

            wait_for(lambda: "raised" in states_of("vf"), timeout_s=180)
            assert systemd.lines()[0] == "READY=1"

            # A restart would not bring the sensor back, and would silence the alarm that says so.
            sim.terminate()
            wait_for(lambda: states_of("sensor_lost")[-1:] == ["raised"])
            pings = systemd.pings()
            wait_for(lambda: systemd.pings() > pings + 2)

            monitor.terminate()
            assert monitor.wait(60) == 0
        assert systemd.lines()[-1] == "STOPPING=1"
    assert (ward.prefix / "var/lib/vigil/events.db").exists()
    assert ward.files("var/cache") == compiled, "the service had to compile something itself"


def test_station_serves_its_page(ward, broker):
    port = free_port()

    def page():
        assert station.poll() is None
        with contextlib.suppress(OSError), direct.open(f"http://127.0.0.1:{port}/", timeout=60) as answer:
            return answer.read()

    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    arguments = ["--mqtt", broker.url, "--port", str(port)]
    with service(ward, "vigil-station", *arguments, **station_environment(ward)) as station:
        assert b"Vigil" in wait_for(page, timeout_s=180)
        wait_for(lambda: "u'station'" in (broker.folder / "log").read_text())


def test_kernels_run_where_no_cache_can_be_written(ward):
    script = "from edge.models.loader import load_model; print(load_model('pwv').card.name)"
    command = [*powerless(), ward.prefix / "opt/vigil/current/bin/python", "-c", script]
    assert subprocess.check_output(command, env={"HOME": str(ward.prefix / "opt/no-home")}, cwd="/") == b"pwv\n"
    assert not list((ward.prefix / "opt").rglob("*.nbi"))
