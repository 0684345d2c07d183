"""Through real sockets, on loopback."""

import socket
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing

import numpy as np
import pytest

from edge.doctor import ports
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.live.transports.network import _OneSender
from edge.sources.opening import open_source
from firmware_sim.bench import serve
from firmware_sim.scenario import Episode, Scenario
from tests.boards import faults, has_fault, has_samples, joined, olimex_frames, read_until
from tests.broker import free_port

PATIENT = Scenario([Episode("sinus", 600, amplitude_mv=1)])
ANY_TCP = "tcp://127.0.0.1:0"
LOST_AND_BACK = [("sensor_lost", True), ("sensor_lost", False)]


def opened(name, **options):
    return closing(open_source(name, SourceOptions(**options)))


def udp_name():
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        return f"udp://127.0.0.1:{probe.getsockname()[1]}"


def address_of(name):
    return "127.0.0.1", int(name.rpartition(":")[2])


def found_unnamed(link, protocol):
    with serve(PATIENT, protocol, link) as bench, opened(bench.link.name) as source:
        mv = joined(read_until(iter(source), has_samples(2 * source.fs)))
        return source.state().found, np.ptp(mv[np.isfinite(mv)])


def in_long_packets(link):
    with serve(PATIENT, "max30003", link, packet_s=0.5) as bench, opened(bench.link.name, fs=128) as source:
        readings = iter(source)
        read_until(readings, has_samples(1))
        return read_until(readings, has_samples(4 * 128))


def dropped_out(link):
    with serve(PATIENT, "olimex", link) as bench, opened(bench.link.name, protocol="olimex", fs=250) as source:
        readings = iter(source)
        read_until(readings, has_samples(250))
        bench.unplug()
        before = read_until(readings, has_fault("sensor_lost"))
        bench.plug()
        return before, read_until(readings, has_samples(250))


def lossy(protocol, fs):
    with serve(PATIENT, protocol, link := udp_name(), loss=0.25), opened(link, protocol=protocol, fs=fs) as source:
        return read_until(iter(source), has_samples(4 * fs)), source.state()


@pytest.fixture(scope="module")
def trials():
    """At the true pace, so all at once."""
    with ThreadPoolExecutor(16) as pool:
        started = {("lossy", "olimex"): pool.submit(lossy, "olimex", 250)}
        started["lossy", "max30003"] = pool.submit(lossy, "max30003", 128)
        for scheme, link in (("tcp", lambda: ANY_TCP), ("udp", udp_name)):
            started |= {(scheme, one): pool.submit(found_unnamed, link(), one) for one in ("text", "cyton")}
            started[scheme, "packets"] = pool.submit(in_long_packets, link())
            started[scheme, "dropout"] = pool.submit(dropped_out, link())
        yield started


@pytest.mark.parametrize("protocol", ["text", "cyton"])
@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_a_board_is_recognised_and_started(trials, scheme, protocol):
    found, swing_mv = trials[scheme, protocol].result()
    assert found.startswith(protocol) and 0.6 < swing_mv < 3


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_packets_of_half_a_second_are_no_gaps(trials, scheme):
    seen = trials[scheme, "packets"].result()
    assert np.isfinite(joined(seen)).all()
    assert ("sensor_lost", True) not in faults(seen)


@pytest.mark.parametrize("scheme", ["tcp", "udp"])
def test_a_board_that_stalls_without_closing_is_lost_within_three_seconds_and_found_again(trials, scheme):
    before, after = trials[scheme, "dropout"].result()
    assert [fault for fault in faults(before + after) if fault[0] == "sensor_lost"] == LOST_AND_BACK
    assert len(joined(before)) < 3 * 250


def test_lost_datagrams_are_gaps_where_frames_are_counted(trials):
    seen, state = trials["lossy", "olimex"].result()
    assert 0.1 < np.isnan(joined(seen)).mean() < 0.4
    assert state.measured_hz == pytest.approx(250, rel=0.05)


def test_and_otherwise_show_in_the_rate(trials):
    seen, state = trials["lossy", "max30003"].result()
    assert ("sample_rate", True) in faults(seen)
    assert state.measured_hz < 0.9 * 128


def test_udp_keeps_to_the_first_sender_of_frames_and_to_its_own_address():
    name = udp_name()
    ours, other = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
    with ours, other, opened(name, protocol="olimex", fs=250, gain=1) as source:
        other.sendto(b"".join(olimex_frames([300] * 50)), ("127.0.0.2", address_of(name)[1]))
        for first in range(0, 100, 20):
            ours.sendto(b"".join(olimex_frames([600] * 20, first)), address_of(name))
            other.sendto(b"".join(olimex_frames([300] * 20, first)), address_of(name))
        mv = joined(read_until(iter(source), has_samples(100)))
    assert set(mv[np.isfinite(mv)]) == {600 - 512}


def test_a_sender_that_restarts_on_a_new_port_is_ours_but_no_other_host_is_and_none_heard_beside_ours():
    sender = _OneSender()
    assert sender.admits(("scanner", 9), 0) and not sender.admits(("board", 1), 0.1)
    sender.pass_over()
    assert sender.admits(("board", 1), 1)
    sender.is_kept = True
    assert not sender.admits(("board", 2), 2) and sender.admits(("board", 1), 2.1)
    assert not any(sender.admits(address, 3) for address in [("board", 2), ("board", 3)])
    assert not any(sender.admits(address, 99) for address in [("board", 2), ("neighbour", 1)])
    assert sender.admits(("board", 3), 99)


def test_a_datagram_may_be_one_number_with_no_line_end():
    name = udp_name()
    with socket.socket(type=socket.SOCK_DGRAM) as board, opened(name, protocol="text", fs=250, gain=1) as source:
        for value in range(500, 560):
            board.sendto(b"%d" % value, address_of(name))
        mv = joined(read_until(iter(source), has_samples(60)))
    np.testing.assert_array_equal(mv[np.isfinite(mv)], range(500, 560))


def test_a_board_that_is_not_there_yet_is_waited_for():
    name = f"tcp://127.0.0.1:{free_port()}"
    with opened(name, protocol="olimex", fs=250) as source:
        readings = iter(source)
        assert faults([next(readings)]) == LOST_AND_BACK[:1]
        assert "cannot connect" in source.state().trouble
        with serve(PATIENT, "olimex", name):
            read_until(readings, has_samples(50))


def test_the_doctor_names_the_board_or_why_there_is_none(monkeypatch):
    monkeypatch.setattr(ports, "LISTEN_S", 0)
    with serve(PATIENT, "olimex", ANY_TCP) as bench:
        good = next(ports.check_sensor(bench.link.name, SourceOptions(fs=250)))
    (bad,) = ports.check_sensor(bench.link.name, SourceOptions())
    assert (good.status, good.subject, "olimex" in good.text) == ("ok", "tcp", True)
    assert (bad.status, "cannot connect" in bad.text) == ("FAIL", True)


def test_a_udp_port_that_is_taken_is_refused():
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind(address_of(name := udp_name()))
        with pytest.raises(InputError, match="stop what uses the port"):
            open_source(name, SourceOptions())


@pytest.mark.parametrize(
    "name", ["tcp://127.0.0.1", "udp://:5000", "tcp:127.0.0.1:1", "udp://127.0.0.1:99999", "tcp://["]
)
def test_what_is_no_address_is_refused(name):
    with pytest.raises(InputError, match="is not an address"):
        open_source(name, SourceOptions())
