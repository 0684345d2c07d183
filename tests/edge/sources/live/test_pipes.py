"""A pipe that brings no samples must not pass for a quiet patient."""

import json
import os
import subprocess
from contextlib import closing
from functools import partial

import numpy as np
import pytest

from edge.errors import InputError
from edge.sources.base import Fault, SourceOptions
from edge.sources.boards import capture
from edge.sources.live import silent_pipe
from edge.sources.live.silent_pipe import SilentPipe
from edge.sources.opening import open_source
from tests.boards import faults, has_fault, joined, olimex_frames, read_until
from tests.running import Running

VALUES = 400 + np.arange(1000) % 200
FRAMES = olimex_frames(VALUES)
OPTIONS = SourceOptions(fs=250, gain=1)
LOST_AND_BACK = [("sensor_lost", True), ("sensor_lost", False)]


@pytest.fixture
def fifo(tmp_path, monkeypatch):
    monkeypatch.setattr(silent_pipe, "PATIENCE_S", 0.3)
    monkeypatch.setattr(capture, "SILENCE_S", 0.1)
    os.mkfifo(tmp_path / "pipe")
    return tmp_path / "pipe"


def awaited(fifo):
    return SilentPipe(str(fifo), partial(open_source, str(fifo), OPTIONS), live=True)


@pytest.mark.parametrize("start", [None, b"", b"Ready\r\n"], ids=["no writer", "nothing", "a banner"])
def test_a_pipe_that_is_silent_from_the_start_is_lost_until_it_speaks_and_loses_no_sample(fifo, start):
    pipe = awaited(fifo)
    if start is not None:
        writer = os.open(fifo, os.O_WRONLY)
        os.write(writer, start)
    assert pipe.is_silent()
    readings = iter(pipe)
    seen = read_until(readings, lambda seen: len(joined(seen)) > 50)
    fifo.write_bytes(b"".join(FRAMES))
    if start is not None:
        os.close(writer)
    assert faults([*seen, *readings]) == LOST_AND_BACK
    with closing(pipe.opened()) as source:
        np.testing.assert_array_equal(joined(source), VALUES - 512)


def test_one_that_ends_in_silence_is_refused_and_stays_lost(fifo):
    pipe = awaited(fifo)
    assert pipe.is_silent()
    fifo.write_bytes(b"")
    assert faults(pipe) == LOST_AND_BACK[:1]
    with pytest.raises(InputError, match="is empty"):
        pipe.opened()


def test_a_binary_pipe_that_stalls_is_lost_until_frames_come_and_not_junk(fifo):
    writer = os.open(fifo, os.O_RDWR)
    os.write(writer, b"".join(FRAMES[:500]))
    with closing(open_source(str(fifo), OPTIONS)) as source:
        readings = iter(source)
        seen = read_until(readings, has_fault("sensor_lost"))
        os.write(writer, bytes(100))
        assert not any(isinstance(next(readings), Fault) for _ in range(2))
        os.write(writer, b"".join(FRAMES[500:]))
        os.close(writer)
        seen += readings
    assert faults(seen) == LOST_AND_BACK
    np.testing.assert_array_equal(joined(seen), VALUES - 512)


def test_vigil_run_raises_the_alarm_for_silent_standard_input_and_then_reads_it():
    with Running("run", "-", "--json", "--fast", "--fs", 250, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as monitor:
        events = map(json.loads, monitor.stdout)
        raised = next(event for event in events if event["type"] == "alarm")
        monitor.stdin.write(b"".join(FRAMES))
        monitor.stdin.close()
        rest = list(events)
        assert monitor.wait() == 0
    assert (raised["name"], raised["state"]) == ("sensor_lost", "raised")
    assert [event["state"] for event in rest if event.get("id") == raised["id"]] == ["cleared"]
    assert rest[-1]["samples"] == len(FRAMES)
