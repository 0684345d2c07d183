"""Through real pseudo-terminals."""

import errno
import json
import os
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from itertools import islice

import numpy as np
import pytest

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.live import source as live
from edge.sources.live.source import open_sensor
from edge.sources.live.transports.serial_port import SerialPort
from firmware_sim.bench import serve
from firmware_sim.boards import BOARDS, make_board
from firmware_sim.scenario import Episode, Scenario
from tests.boards import Wire, faults, has_fault, has_samples, joined, olimex_frames, read_until
from tests.broker import wait_for
from tests.running import VIGIL

PATIENT = Scenario([Episode("sinus", 600, amplitude_mv=1)])
STOPS = {"chords": b"STOP\n", "cyton": b"s", "bitalino": b"\xff"}


@pytest.fixture
def link(tmp_path):
    return tmp_path / "ecg"


def opened(link, **options):
    return closing(open_sensor(str(link), SourceOptions(**options)))


@pytest.fixture(scope="module")
def visits(tmp_path_factory):
    """Every board, named and unnamed, at its true pace and garbled at a wrong baud rate; all at once, to save time."""

    def visit(link, protocol, is_named):
        with serve(PATIENT, protocol, link, strict_baud=True) as bench:
            with opened(link, protocol=protocol if is_named else None) as port:
                seen = read_until(iter(port), lambda seen: has_samples(3 * port.fs)(seen) and port.state().measured_hz)
                state = port.state()
            wait_for(lambda: bench.received.endswith(STOPS.get(protocol, b"")))
            return state, joined(seen)

    cases = [(protocol, is_named) for protocol in BOARDS for is_named in (True, False)]
    with ThreadPoolExecutor(len(cases)) as pool:
        yield {case: pool.submit(visit, tmp_path_factory.mktemp("port") / "ecg", *case) for case in cases}


@pytest.mark.parametrize("is_named", [True, False])
@pytest.mark.parametrize("protocol", BOARDS)
def test_every_board_is_found_started_timed_and_stopped(visits, protocol, is_named):
    state, mv = visits[protocol, is_named].result()
    board = make_board(protocol)
    assert state.found == f"{protocol} at {board.baud} baud"
    assert state.measured_hz == pytest.approx(board.fs, rel=0.1)
    assert 0.6 < np.ptp(mv[np.isfinite(mv)]) < 3


def test_an_unplugged_board_is_lost_and_started_again_when_it_comes_back(link, caplog):
    with serve(PATIENT, "bitalino", link) as bench, opened(link, protocol="bitalino") as port:
        readings = iter(port)
        seen = read_until(readings, has_samples(100))
        bench.unplug()
        seen += read_until(readings, has_fault("sensor_lost"))
        bench.plug()
        seen += read_until(readings, has_fault("sensor_lost", False))
        seen += read_until(readings, lambda more: len(joined(seen + more)) / 1000 > bench.t - 0.5)
        assert len(joined(seen)) / 1000 < bench.t + 0.5
    assert "there is no port" in caplog.text
    assert "connections lost: 1" in caplog.text


def test_a_sketch_that_is_plugged_in_again_keeps_its_first_assumed_gain(link):
    with opened(link, protocol="text", fs=250) as port:
        readings = iter(port)
        for level in (900, 1500):  # by itself, the second would be taken for a converter of twice the range
            with Wire(link) as wire:
                wait_for(lambda: "silent" in port.state().trouble)
                wire.write(b"%d\n%d\n" % (level, level + 64) * 100)
                read_until(readings, has_fault("sensor_lost", False))
                mv = joined(read_until(readings, has_samples(150)))
            assert np.ptp(mv[np.isfinite(mv)]) == 0.25 and port.gain[:2] == ("assumed", 256)
            read_until(readings, has_fault("sensor_lost"))


def test_a_port_that_is_absent_at_the_start_is_lost_at_once_and_waited_for(link):
    with opened(link, protocol="olimex", fs=250) as port:
        readings = iter(port)
        assert faults([next(readings)]) == [("sensor_lost", True)]
        with serve(PATIENT, "olimex", link):
            read_until(readings, has_fault("sensor_lost", False))
            read_until(readings, has_samples(50))


def test_a_silent_port_is_lost_and_time_goes_on(link):
    with Wire(link) as wire, opened(link, protocol="olimex", fs=250) as port:
        readings = iter(port)
        read_until(readings, has_fault("sensor_lost"))
        assert np.isnan(joined(read_until(readings, lambda seen: len(joined(seen)) > 300))).all()
        wire.write(b"".join(olimex_frames([600] * 20 + [1023] * 20)))
        read_until(readings, has_fault("sensor_lost", False))
        # The Monitor began without knowing the rails, so what lies on one is marked invalid.
        mv = joined(read_until(readings, has_samples(40)))
        np.testing.assert_array_equal(mv, [88 / 256] * 20 + [np.nan] * 20)


def test_a_slow_consumer_gets_overload_and_every_sample(link, monkeypatch):
    monkeypatch.setattr(live, "OVERLOAD_S", 0.3)
    values = np.arange(5000) % 1000 + 10
    with Wire(link) as wire, opened(link, protocol="olimex", fs=250, gain=1) as port:
        readings = iter(port)
        next(readings)
        wire.write(b"".join(olimex_frames(values)))  # far more than the kernel holds, so the port's thread took it
        time.sleep(0.4)
        seen = read_until(readings, has_fault("overload", False))
    assert ("overload", True) in faults(seen)
    mv = joined(seen)
    np.testing.assert_array_equal(mv[np.isfinite(mv)], values - 512)


def test_a_second_monitor_is_refused_and_the_first_goes_on(link):
    with serve(PATIENT, "olimex", link), opened(link, protocol="olimex", fs=250) as first:
        with pytest.raises(InputError, match="in use by another monitor"):
            open_sensor(str(link), SourceOptions())
        read_until(iter(first), has_samples(100))
        assert first.tally.lost_frames == 0


def test_the_wrong_protocol_is_named_as_the_cause(link):
    with serve(PATIENT, "olimex", link), opened(link, protocol="max30003", fs=128, baud=57600) as port:
        read_until(iter(port), lambda _: "looks like --protocol olimex" in port.state().trouble)
        assert port.tally.frames == 0


def test_a_sketch_that_is_too_slow_is_refused(link, monkeypatch):
    monkeypatch.setattr(SerialPort, "start_wait_s", 60)
    with serve(PATIENT, "text", link, variant="plain", fs=60), pytest.raises(InputError, match="takes 100 to 8000"):
        open_sensor(str(link), SourceOptions(protocol="text"))


def test_a_file_is_no_port(tmp_path):
    (tmp_path / "file").touch()
    with pytest.raises(InputError, match="not a serial port"):
        open_sensor(str(tmp_path / "file"), SourceOptions())


def test_a_missing_permission_is_explained(link, monkeypatch):
    def refuse(*_):  # root is let into any port
        raise PermissionError(errno.EACCES, "Permission denied")

    with Wire(link), monkeypatch.context() as patch:
        patch.setattr(os, "open", refuse)
        with pytest.raises(InputError, match=r"no permission to open .*group"):
            open_sensor(str(link), SourceOptions())


def test_vigil_run_follows_an_arrest_that_is_played_fast_and_notices_a_stall(link):
    arrest = Scenario([Episode("sinus", 16, bpm=72), Episode("vt", 16, bpm=200), Episode("sinus", 3600, bpm=72)])
    command = [*VIGIL, "run", link, "--protocol", "cyton", "--fs", "250", "--json"]
    with serve(arrest, "cyton", link, speed=8), subprocess.Popen(command, stdout=subprocess.PIPE) as monitor:
        events = []
        try:
            for line in monitor.stdout:
                events.append(json.loads(line))
                said = {event.get("name") or event.get("advice") for event in events}
                if {"shock", "vt", "sample_rate"} <= said or events[-1]["t"] > 200:
                    break
            monitor.send_signal(signal.SIGSTOP)
            time.sleep(1.5)
            monitor.send_signal(signal.SIGCONT)
            assert any(json.loads(line).get("name") == "overload" for line in islice(monitor.stdout, 3000))
        finally:
            monitor.send_signal(signal.SIGTERM)
        assert json.loads(monitor.stdout.read().splitlines()[-1])["type"] == "end"
    assert monitor.returncode == 0
    assert {"shock", "vt", "sample_rate"} <= said
    assert any(abs((event.get("heart_rate") or 0) - 72) < 4 for event in events)
