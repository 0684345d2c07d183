import contextlib
import os
import secrets
import sys
import threading
import time
from collections import deque
from types import SimpleNamespace

import numpy as np
import pytest

from edge import Monitor
from edge.problems import Problems
from edge.running.loop import Loop
from edge.running.stopping import Stop
from edge.sinks import systemd
from edge.sinks.base import Run
from edge.sinks.systemd import SystemdSink
from edge.sources.base import Samples, Source
from tests.broker import wait_for
from tests.deploy.systemd import Notifications


@pytest.fixture
def heard(monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "3000")
    monkeypatch.setenv("WATCHDOG_PID", str(os.getpid()))
    with Notifications() as notifications:
        yield notifications


def run_of(name):
    return SimpleNamespace(source=SimpleNamespace(name=name))


def test_ready_then_stopping(heard):
    sink = SystemdSink(heard.address)
    assert heard.lines() == []
    sink.begin(run_of("/dev/ttyUSB0"))
    sink.close()
    assert heard.lines() == ["READY=1", "STATUS=Monitoring /dev/ttyUSB0", "STOPPING=1"]


def test_name_of_a_source_cannot_add_a_line(heard):
    with contextlib.closing(SystemdSink(heard.address)) as sink:
        sink.begin(run_of("a\nWATCHDOG=trigger\udcff"))
        assert len(heard.lines()) == 2


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux has abstract sockets")
def test_abstract_address():
    with Notifications(f"@vigil-test-{secrets.token_hex(8)}") as heard:
        SystemdSink(heard.address).close()
        assert heard.lines() == ["STOPPING=1"]


def test_three_pings_in_each_watchdog_period(heard, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "9000000")
    clock = SimpleNamespace(monotonic=iter(range(100, 118)).__next__)
    monkeypatch.setattr(systemd, "time", clock)
    with contextlib.closing(SystemdSink(heard.address)) as sink:
        for _ in range(18):
            sink.take(None, [])
        assert heard.pings() == 6


@pytest.mark.parametrize(("name", "value"), [("WATCHDOG_PID", "0"), ("WATCHDOG_USEC", ""), ("WATCHDOG_USEC", "-1")])
def test_no_ping_unless_the_watchdog_is_ours(heard, monkeypatch, name, value):
    monkeypatch.setenv(name, value)
    with contextlib.closing(SystemdSink(heard.address)) as sink:
        sink.take(None, [])
        assert heard.pings() == 0


def test_systemd_that_does_not_read_never_blocks_the_loop(heard, monkeypatch):
    monkeypatch.setenv("WATCHDOG_USEC", "1")
    with contextlib.closing(SystemdSink(heard.address)) as sink:
        for _ in range(5000):
            sink.take(None, [])
        assert 0 < heard.pings() < 5000


def test_pings_stop_while_the_loop_hangs(heard):
    has_hung, may_go_on = threading.Event(), threading.Event()

    class Hanging(Source):
        name, fs, live = "hanging", 250, True

        def __iter__(self):
            yield Samples(np.zeros(10))
            has_hung.set()
            may_go_on.wait(60)
            yield Samples(np.zeros(10))

    with contextlib.closing(SystemdSink(heard.address)) as sink:
        loop = Loop(Run("run", Hanging(), Monitor(250), fast=False), [sink], deque(), Stop(), Problems(), None)
        thread = threading.Thread(target=loop.play)
        thread.start()
        assert has_hung.wait(60)
        before = heard.pings()
        time.sleep(0.1)  # a hundred periods in which nothing may come
        assert heard.pings() == before > 0
        may_go_on.set()
        wait_for(lambda: heard.pings() > before)
        thread.join()
