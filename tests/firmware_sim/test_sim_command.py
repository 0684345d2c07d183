import signal
import subprocess
import time

import pytest
import serial

from edge.cli.main import main
from firmware_sim.bench import capture, serve
from firmware_sim.links.base import Link
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.broker import wait_for
from tests.running import Running


def read_to_the_end(link):
    data = b""
    with serial.Serial(str(link), 57600, timeout=60) as port:
        try:
            while True:
                data += port.read(1)
                data += port.read(port.in_waiting)
        except OSError:
            return data


def test_the_port_gives_every_byte_no_sooner_than_its_pace(tmp_path):
    patient = Scenario([Episode("sinus", 10)])
    began_at = time.monotonic()
    with serve(patient, "olimex", tmp_path / "ecg", speed=10):
        data = read_to_the_end(tmp_path / "ecg")
        assert time.monotonic() - began_at >= 1
    assert data == capture(patient, "olimex")


def test_a_scenario_unplugs_the_port_and_plugs_it_in_again(tmp_path):
    link, patient = tmp_path / "ecg", Scenario([Episode("sinus", 3600)], [Artefact("unplug", 2, 2)])
    with serve(patient, "olimex", link, speed=10) as bench:
        assert len(read_to_the_end(link)) == pytest.approx(2 * 250 * 17, abs=17)
        wait_for(lambda: bench.t > 4 and link.exists())


class Notebook(Link):
    name, has_reader = "notebook", True

    def __init__(self):
        self.connections = []

    def plug(self):
        self.connections.append([])

    def unplug(self):
        pass

    def write(self, data):
        self.connections[-1].append(len(data))


def test_a_bench_that_is_behind_keeps_each_packets_size_and_each_unplugging():
    patient = Scenario([Episode("sinus", 20)], [Artefact("unplug", 10, 1)])
    with serve(patient, "olimex", link := Notebook(), speed=1000, packet_s=0.5) as bench:
        assert bench.wait(60)
    assert [[round(size / 17 / 250, 1) for size in sizes if size] for sizes in link.connections] == [
        [0.5] * 20,
        [0.5] * 18,
    ]


def test_the_command_says_how_to_read_it_and_clears_its_link(tmp_path):
    link = tmp_path / "ecg"
    with Running("sim", "--protocol", "chords", "--link", link, "--speed", 4, stdout=subprocess.PIPE) as sim:
        sim.stdout.readline()
        assert sim.stdout.readline().split()[-4:] == [b"--protocol", b"chords", b"--fs", b"250"]
        assert link.is_char_device()
        sim.send_signal(signal.SIGTERM)
        assert sim.wait(60) == 0
    assert not link.is_symlink()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--link", "taken"], "already exists"),
        (["--output", "taken"], "already exists"),
        (["--link", "nowhere/ecg"], "cannot make the link"),
        (["--link", "ecg", "--speed", "0"], "speed is 0"),
        (["--link", "ecg", "--protocol", "usb"], "unknown protocol"),
        (["--link", "ecg", "--variant", "v9"], "no variant"),
        (["missing", "--link", "ecg"], "missing"),
    ],
)
def test_bad_usage_is_one_line_and_harms_no_file(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "taken").write_text("mine")
    assert main(["sim", *arguments]) == 2
    assert message in capsys.readouterr().err
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("taken", "mine")]
