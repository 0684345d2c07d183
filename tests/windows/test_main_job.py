"""What a user of Windows does, through the installed `vigil` command."""

import json
import re
import subprocess
import sys
import sysconfig
from pathlib import Path
from urllib.request import ProxyHandler, build_opener

import pytest
import sounddevice

import edge
from edge.cli.main import main
from edge.doctor.sound import check_sound
from edge.running.settings import Settings
from firmware_sim.bench import capture, serve
from firmware_sim.scenario import Scenario
from tests.running import ARREST, events_of, write_patient

VIGIL = Path(sysconfig.get_path("scripts"), "vigil.exe")
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}


def vigil(*arguments, **options):
    done = subprocess.run([VIGIL, *map(str, arguments)], timeout=600, **PIPES, **options)
    assert done.returncode == 0, done.stderr
    return done.stdout.decode()


def advice(events):
    return [event["advice"] for event in events if event["type"] == "advice" and event["advice"] != "unknown"]


@pytest.fixture
def record(tmp_path):
    (folder := tmp_path / "Zoë's 心电 files").mkdir()
    return write_patient(folder / "arrest")


def test_it_is_the_wheel_that_runs():
    assert "site-packages" in edge.__file__


def test_an_arrest_is_analysed(record):
    assert "vf" in set(edge.analyze(record).alarms["name"])


def test_a_run_is_stored_tells_a_command_and_is_reported(record, tmp_path):
    heard = tmp_path / "heard.txt"
    command = f"{sys.executable} -c \"import sys; open(sys.argv[1], 'a').write(sys.stdin.read())\" {heard}"
    output = vigil(
        "run", record.with_name("*.hea"), "--fast", "--json", "--data", tmp_path / "data", "--on-alarm", command
    )
    assert "心电" in events_of(output, "start")[0]["source"]
    assert "shock" in advice(events_of(output))
    assert len(events_of(heard.read_text())) == len(events_of(output, "alarm")) > 0
    vigil("report", tmp_path / "data", "-o", tmp_path / "report.html")
    assert "fibrillation" in (tmp_path / "report.html").read_text(encoding="utf-8").lower()


def test_bytes_come_through_a_pipe_unchanged():
    output = vigil("run", "-", "--fast", "--json", "--fs", 250, input=capture(Scenario(ARREST), "olimex"))
    assert events_of(output, "end")[-1]["samples"] == 90 * 250
    assert "shock" in advice(events_of(output))


def test_a_board_on_the_network_is_shown_on_the_page_until_the_monitor_is_told_to_stop(tmp_path):
    stopping = "import signal, sys, threading; from edge.cli.main import main; from edge.portable import is_readable\n"
    stopping += "threading.Thread(target=lambda: is_readable(0, 600) and signal.raise_signal(signal.SIGINT)).start()\n"
    with serve("sinus", "olimex", "tcp://127.0.0.1:0") as bench:
        arguments = ["run", bench.link.name, "--json", "--web", "0", "--buzzer", "17", "--data", tmp_path]
        command = [sys.executable, "-c", stopping + "sys.exit(main())", *arguments]
        with subprocess.Popen(command, stdin=subprocess.PIPE, **PIPES) as monitor:
            try:
                address = next(found for line in monitor.stderr if (found := re.search(rb"http://\S+", line)))[0]
                assert b"Vigil" in build_opener(ProxyHandler({})).open(address.decode(), timeout=60).read()
                assert any(json.loads(line).get("heart_rate") for line in monitor.stdout)
            finally:
                monitor.stdin.close()
            assert events_of(monitor.stdout.read())[-1]["type"] == "end"
            assert b"only Linux has" in monitor.stderr.read()
    assert monitor.returncode == 0


def test_the_demo_goes_through_its_broker_to_its_station():
    assert "found that the heart recovered" in vigil("demo", "--no-browser")


def test_a_com_port_that_is_absent_is_named(capsys):
    assert main(["doctor", "COM77", "--sound", "off"]) == 1
    assert "there is no port COM77" in capsys.readouterr().out


def test_a_reader_that_leaves_is_no_failure(record):
    with subprocess.Popen([VIGIL, "run", record, "--json"], **PIPES) as monitor:
        monitor.stdout.readline()
        monitor.stdout.close()
        assert (b"Traceback" in monitor.stderr.read(), monitor.wait()) == (False, 0)


def test_the_sound_card_plays_or_is_reported():
    (result,) = check_sound(Settings(source=("-",), sound="card"))
    has_speaker = any(device["max_output_channels"] for device in sounddevice.query_devices())
    assert ("played a test tone" if has_speaker else "the sound card does not play") in result.text
