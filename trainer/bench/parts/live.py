"""A live monitor with MQTT: delay from the serial port to a subscriber, share of a core, and memory.

The board is an Olimex on a pseudo-terminal, which gets each sample by itself: that wakes the monitor the most.
"""

import json
import sys
import tempfile
import time
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path
from threading import Thread
from typing import NamedTuple

import numpy as np

from firmware_sim.bench import capture
from firmware_sim.boards import make_board
from firmware_sim.links.terminal import TerminalLink
from firmware_sim.scenario import Episode, Scenario
from trainer.bench.child import Child, memory_mb, vigil
from trainer.bench.loopback import HOST, Heard, broker, find_mosquitto, subscriber, wait_for
from trainer.bench.result import Result, Target, figure
from trainer.bench.workload import Workload
from trainer.scoring.table import Table

FS = 250
PATIENT = Scenario([Episode("sinus", 25), Episode("vf", 12), Episode("sinus", 13)])
SETTLING_S = 4  # the port is still being recognised, and its rate measured
_PROTOCOL = "olimex"
_FRAME_BYTES = 17
_OPENING_S = 0.2  # opening a port throws away what has come so far
_URGENT = ("alarm", "advice")
_ROUTINE = ("vitals", "finding")


class Session(NamedTuple):
    delays_ms: dict[str, list[float]]  # by the type of event
    core_percent: float
    own_mb: float  # the system can take a library's pages back by itself, so they do not count
    kept_count: bool  # the monitor's samples are the board's, one for one


def measure(workload: Workload) -> Result:
    program = find_mosquitto()
    if program is None or sys.platform != "linux":
        return Result(remarks=["The live monitor was not timed: that needs Linux and mosquitto."])
    session = play(program, PATIENT)
    result = Result()
    urgent_ms, routine_ms = ([ms for kind in kinds for ms in session.delays_ms[kind]] for kinds in (_URGENT, _ROUTINE))
    if session.kept_count and urgent_ms:
        groups = {"All": urgent_ms + routine_ms, "Alarms and advice, which are logged first": urgent_ms}
        rows = [[name, str(len(ms)), *map(figure, np.percentile(ms, [50, 99, 100]))] for name, ms in groups.items()]
        header = ["Messages", "Count", "p50", "p99", "Worst"]
        result.tables.append(Table("Last serial byte to a subscriber, ms", header, rows))
        p99_ms = float(np.percentile(groups["All"], 99))
        result.targets.append(Target("Last serial byte to a subscriber, p99", p99_ms, 10, "ms"))
    else:
        result.remarks.append("The delay was not measured: the machine stalled, and samples went missing.")
    result.targets += [
        Target("Live at 250 Hz with MQTT, processor", session.core_percent, 1.2, "% of a core"),
        Target("Live at 250 Hz with MQTT, its own memory", session.own_mb, 110, "MB"),
    ]
    return result


def play(mosquitto: str, patient: Scenario) -> Session:
    data = capture(patient, _PROTOCOL)
    frames = [data[first : first + _FRAME_BYTES] for first in range(0, len(data), _FRAME_BYTES)]
    board = make_board(_PROTOCOL)
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        mqtt_port = stack.enter_context(broker(mosquitto, folder))
        heard = stack.enter_context(subscriber(mqtt_port))
        port = TerminalLink(folder / "port", board.baud)
        port.plug()
        stack.callback(port.unplug)
        options = ["--protocol", _PROTOCOL, "--fs", FS, "--gain", board.counts_per_mv, "--json", "--device", "bench"]
        options += ["--mqtt", f"mqtt://{HOST}:{mqtt_port}", "--data", folder / "data"]
        child = stack.enter_context(vigil("run", folder / "port", *options))
        wait_for(lambda: port.has_reader or child.process.poll() is not None, "The monitor's start")
        if child.process.poll() is not None:
            raise ChildProcessError
        lines: list[bytes] = []
        listener = Thread(target=lines.extend, args=(child.process.stdout,), daemon=True)
        listener.start()
        sent_s, core_percent = _send(port, frames, child)
        own_mb = memory_mb(child.process.pid, "RssAnon")
        wait_for(lambda: _reached(lines, len(frames)) or child.process.poll() is not None, "The last sample's arrival")
        child.process.terminate()
        listener.join()
        if b'"type":"end"' not in b"".join(lines[-1:]):
            raise ChildProcessError
    kept_count = json.loads(lines[-1])["samples"] == len(frames)
    return Session(delays_ms(heard, sent_s), core_percent, own_mb, kept_count)


def delays_ms(heard: Heard, sent_s: Sequence[float]) -> dict[str, list[float]]:
    """An event's `t` names the last sample that it depends on."""
    found: dict[str, list[float]] = {kind: [] for kind in _URGENT + _ROUTINE}
    for heard_s, message in heard:
        if (kind := message.topic.rpartition("/")[2]) in found:
            sample = round(json.loads(message.payload)["t"] * FS)
            if SETTLING_S * FS <= sample < len(sent_s):
                found[kind].append(1000 * (heard_s - sent_s[sample]))
    return found


def _send(port: TerminalLink, frames: Sequence[bytes], child: Child) -> tuple[list[float], float]:
    """When each frame was written, and the share of a core that the monitor took once it had settled."""
    began_s, settled_cpu_s = time.perf_counter() + _OPENING_S, 0.0
    sent_s: list[float] = []
    for number, frame in enumerate(frames):
        if number == SETTLING_S * FS:
            settled_cpu_s = child.cpu_s()
        time.sleep(max(0.0, began_s + number / FS - time.perf_counter()))
        sent_s.append(time.perf_counter())
        port.write(frame)
    return sent_s, 100 * (child.cpu_s() - settled_cpu_s) / (sent_s[-1] - sent_s[SETTLING_S * FS])


def _reached(lines: Sequence[bytes], samples: int) -> bool:
    return bool(lines) and round(json.loads(lines[-1])["t"] * FS) >= samples - 1
