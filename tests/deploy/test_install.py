"""The install script's own logic, with stand-ins for pip and systemd."""

import fcntl
import re
import subprocess
import tomllib

import pytest

from edge.running.settings import Settings
from edge.running.settings_file import read_settings
from tests.broker import program
from tests.deploy.installing import CHECKOUT, DEPLOY

PORT = "/dev/serial/by-id/usb-1a86_USB2.0-Serial_&_co-if00"


@pytest.fixture
def ward(machine):
    """A whole installation that has been in use."""
    program("mosquitto_passwd")
    machine.run("--source", PORT, "--device", "bed1", "--station")
    with machine.settings_file.open("a") as file:
        file.write("[limits]\nbradycardia_bpm = 45\n")
    (machine.prefix / "var/lib/vigil/events.db").write_text("a night's alarms")
    return machine


def test_scripts_pass_shellcheck():
    scripts = ["deploy/install.sh", ".ci/run", ".ci/fetch-targets", ".ci/test-windows"]
    subprocess.run([program("shellcheck"), "--external-sources", "--check-sourced", *scripts], cwd=CHECKOUT, check=True)


def test_install_starts_and_enables_what_was_asked_for(ward):
    assert ward.running() == dict.fromkeys(["vigil", "vigil-station", "mosquitto"], "vigil 1")
    assert ward.enabled() == {"vigil", "vigil-station"}
    settings = Settings(**read_settings(ward.settings_file))
    assert (settings.source, settings.device, settings.mqtt_user) == ((PORT,), "bed1", "bed1")
    assert settings.data == ward.prefix / "var/lib/vigil"


def test_a_lone_bed_gets_its_page_and_sounds_with_no_broker(machine, tmp_path):
    program("aplay")
    options = ["--source", PORT, "--web", "8080", "--sound", "--buzzer", "17", "--button=27"]
    assert "python3-lgpio" in machine.run(*options, status=2).stderr
    machine.environment["LGPIO"] = str(tmp_path / "lgpio.py")
    machine.run(*options)
    settings = Settings(**read_settings(machine.settings_file))
    assert (settings.web, settings.sound, settings.buzzer, settings.button) == (8080, "card", 17, 27)
    assert (settings.mqtt, machine.running().keys()) == (None, {"vigil"})
    assert tmp_path / "lgpio.py" in machine.files("opt").values()
    assert "both be on port 8080" in machine.run("--station", status=2).stderr


@pytest.mark.parametrize("cards", ["", "card 1: Speaker"])
@pytest.mark.parametrize("options", [[], ["--button", "27"]])
def test_the_default_install_can_be_heard_and_seen_and_ends_by_saying_where(machine, tmp_path, options, cards):
    machine.environment["LGPIO"] = str(tmp_path / "lgpio.py")
    machine.stand_in("aplay", f"echo List; echo {cards}")
    ending = machine.run("--source", "ble:A1B2C3D4", *options).stdout.partition("Running.")[2]
    assert (machine.settings()["sound"], machine.settings()["web"]) == ("card", 8081)
    assert "the sound card" in ending and "http://127.0.0.1:8081" in ending
    assert ("THERE IS NONE" in ending) == (not cards)


@pytest.mark.parametrize(
    ("before", "added"),
    [("", {"web", "sound"}), ('sound = "off"', {"web"}), ('mqtt = "mqtt://127.0.0.1"', set()), ("buzzer = 17", set())],
)
def test_an_upgrade_gives_an_outlet_only_to_a_monitor_that_has_none(machine, before, added):
    machine.settings_file.parent.mkdir(parents=True)
    machine.settings_file.write_text(f"{before}\n")
    machine.run()
    assert machine.settings() == {key: {"web": 8081, "sound": "card"}[key] for key in added} | tomllib.loads(before)


def test_another_system_than_linux_is_told_what_to_do(machine):
    machine.stand_in("uname", "echo Darwin")
    assert "docs/installing.md" in machine.run(status=2).stderr


def test_without_a_source_no_port_is_guessed(machine):
    assert "Nothing is monitored yet" in machine.run().stdout
    assert not machine.running() and not machine.enabled()
    assert machine.settings().keys() == {"version", "data", "web", "sound"}


def test_port_that_is_not_there_is_pointed_out(machine):
    assert f"there is no {PORT} now" in machine.run("--source", PORT).stderr
    assert machine.run("--source", "/dev/null").stderr == ""


def test_every_example_in_the_settings_is_valid(tmp_path):
    path = tmp_path / "vigil.toml"
    path.write_text(re.sub(r"(?m)^#(?=\S)", "", (DEPLOY / "vigil.toml").read_text()))
    assert Settings(**read_settings(path)).source == ("/dev/ttyUSB0",)


def test_only_their_owners_can_read_secrets(ward):
    secrets = ward.files("etc/vigil") | ward.files("etc/mosquitto/vigil")
    assert len(secrets) == 5
    assert not [name for name, (mode, _) in secrets.items() if mode & 0o007]


def test_upgrade_keeps_settings_and_data_and_two_releases(ward):
    before = ward.files("etc") | ward.files("var/lib")
    for version in (2, 3):
        ward.run("--station", version=version)
    assert ward.files("etc") | ward.files("var/lib") == before
    assert ward.version() == "vigil 3"
    assert ward.running() == {"vigil": "vigil 3", "vigil-station": "vigil 3", "mosquitto": "vigil 1"}
    assert len(list((ward.prefix / "opt/vigil/releases").iterdir())) == 2


def test_upgrade_leaves_a_stopped_monitor_stopped(ward):
    ward.systemctl("stop", "vigil")
    ward.run(version=2)
    assert "vigil" not in ward.running()


@pytest.mark.parametrize("fault", ["pip", "hang_up", "settings", "crash", "advice", "start", "watchdog"])
def test_failed_upgrade_changes_nothing(ward, fault):
    before, running, calls = ward.files(), ward.running(), len(ward.calls())
    done = ward.run("--device", "bed2", "--source", "/dev/ttyACM0", version=2, fault=fault, status=1)
    assert "nothing is changed" in done.stderr
    assert ward.files() == before
    assert ward.running() == running
    was_interrupted = any(call.startswith("restart") for call in ward.calls()[calls:])
    assert was_interrupted == (fault in ("start", "watchdog"))


def test_upgrade_is_refused_when_it_would_starve_the_monitor(ward, tmp_path):
    before, running = ward.files(), ward.running()
    (tmp_path / "meminfo").write_text("MemTotal:  426000 kB\nMemAvailable:  150000 kB\n")
    ward.environment["VIGIL_MEMINFO"] = str(tmp_path / "meminfo")
    assert "150 MB of memory is free" in ward.run(version=2, status=1).stderr
    assert (ward.files(), ward.running()) == (before, running)


def test_failed_first_install_leaves_no_program(machine):
    assert "not installed" in machine.run("--source", PORT, fault="advice", status=1).stderr
    assert list(machine.files()) == ["run/vigil-install.lock"]


def test_monitor_that_does_not_start_at_first_stays_installed(machine):
    assert "journalctl" in machine.run("--source", PORT, fault="start", status=1).stderr
    assert machine.version() == "vigil 1"
    assert machine.enabled() == {"vigil"}


def test_new_name_gets_a_new_login(ward):
    ward.run("--device", "bed2")
    assert ward.settings()["mqtt_user"] == "bed2"
    assert "\nbed2:" in (ward.prefix / "etc/mosquitto/vigil/passwords").read_text()


@pytest.mark.parametrize(
    "text",
    [
        '#source = "/dev/ttyUSB0"\n  sources=["/dev/old"] # mine\n[limits]\nvt_bpm = 120\n',
        "\ufeff[limits]\r\nvt_bpm = 120",
    ],
)
def test_source_is_set_in_a_file_that_the_user_wrote(machine, text):
    machine.settings_file.parent.mkdir(parents=True)
    machine.settings_file.write_text(text)
    machine.run(f"--source={PORT}", "--web=8080")
    assert machine.settings() == {"source": PORT, "web": 8080, "limits": {"vt_bpm": 120}}


def test_uninstall_keeps_settings_and_data_for_the_next_install(ward):
    kept = ward.files("etc/vigil") | ward.files("etc/mosquitto") | ward.files("var/lib") | ward.files("run")
    ward.run("uninstall", script=ward.prefix / "opt/vigil/current/deploy/install.sh")
    assert ward.files() == kept
    assert ward.running().keys() == {"mosquitto"} and not ward.enabled()
    ward.run(version=2)
    assert ward.enabled() == {"vigil", "vigil-station"}
    assert ward.running()["vigil"] == "vigil 2"


def test_purge_leaves_nothing_and_can_be_repeated(ward):
    for _ in range(2):
        ward.run("uninstall", "--purge")
        assert list(ward.files()) == ["run/vigil-install.lock"]


def test_another_program_named_vigil_is_left_alone(machine):
    machine.vigil.parent.mkdir(parents=True)
    machine.vigil.write_text("theirs")
    assert "another program" in machine.run().stderr
    machine.run("uninstall")
    assert machine.vigil.read_text() == "theirs"


def test_32_bit_system_is_told_why_not(machine):
    machine.stand_in("getconf", "echo 32")
    assert re.search("32-bit.*LiteRT and numba.*64-bit", machine.run(status=2).stderr)
    assert not machine.prefix.exists()


def test_old_python_is_refused(machine):
    assert "Bookworm" in machine.run(fault="old_python", status=2).stderr


def test_nearly_full_disk_is_refused(machine):
    machine.stand_in("df", "echo Avail; echo 300")
    assert "too little room" in machine.run(status=1).stderr


def test_second_installer_is_refused(ward):
    with (ward.prefix / "run/vigil-install.lock").open() as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        assert "another install.sh" in ward.run("uninstall", status=1).stderr


def test_broker_that_others_use_is_left_alone(machine):
    theirs = machine.prefix / "etc/mosquitto/conf.d/home.conf"
    theirs.parent.mkdir(parents=True)
    theirs.write_text("listener 1883\n")
    assert "home.conf" in machine.run("--broker", status=2).stderr
    assert list(machine.files("etc")) == ["etc/mosquitto/conf.d/home.conf"]


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["--sauce"], "no option"),
        (["--source"], "needs a value"),
        (["--source", "--broker"], "needs a value"),
        (["--source", "ttyUSB0"], "whole path"),
        (["--source", '/dev/a"b'], "whole path"),
        (["--source", "ble:"], "must be named"),
        (["--device", "ward/1"], "letters"),
        (["add-device", "#"], "letters"),
        (["--web", "80"], "from 1024"),
        (["--web", "8080", "--station"], "both be on port 8080"),
        (["--buzzer", "28"], "GPIO number"),
        (["--purge"], "does not go with install"),
        (["uninstall", "--broker"], "does not go with uninstall"),
        (["add-device", "bed2"], "--broker first"),
    ],
)
def test_bad_usage_gets_one_line(machine, arguments, cause):
    (line,) = machine.run(*arguments, status=2).stderr.splitlines()
    assert cause in line
