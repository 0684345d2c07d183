"""Which serial ports there are, and what a named one sends. No other is opened: that would reset an Arduino."""

import contextlib
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from edge.doctor.result import Result
from edge.errors import InputError
from edge.sources.base import SourceOptions

LISTEN_S = 4.0
SEARCH_S = 15.0
_STABLE_NAMES = Path("/dev/serial/by-id")


def list_ports() -> Iterator[Result]:
    from serial.tools.list_ports import comports

    from edge.sources.live.cable import permission_cure

    ports = sorted(comports())
    stable = {os.path.realpath(link): link for link in _STABLE_NAMES.glob("*")}
    for port in ports:
        text = port.device if port.description == "n/a" else f"{port.device} ({port.description})"
        if port.device in stable:
            text += f", also {stable[port.device]}"
        if os.access(port.device, os.R_OK | os.W_OK):
            yield Result("ok", "port", text)
        else:  # a built-in port is seldom the sensor's
            yield Result(
                "FAIL" if port.vid else "note", "port", f"{text}: no permission; {permission_cure(port.device)}"
            )
    if not any(port.vid for port in ports):
        cure = "plug a board in with a cable that carries data, or try 'vigil sim'"
        yield Result("note", "port", f"there is no USB serial port: {cure}")


def check_port(name: str, options: SourceOptions) -> Iterator[Result]:
    from edge.sources.live.source import LivePort

    logging.getLogger("edge.sources").setLevel(logging.ERROR)  # the report says all that its warnings would
    try:
        with contextlib.closing(LivePort(name, options)) as port:
            port.await_board()
            began_at, heard_s = time.monotonic(), 0.0
            for _ in port:
                state, waited_s = port.state(), time.monotonic() - began_at
                heard_s = heard_s if state.is_sending else waited_s
                if waited_s > heard_s + LISTEN_S or (not state.is_sending and (state.trouble or waited_s > SEARCH_S)):
                    break
    except InputError as error:
        yield Result("FAIL", "port", str(error))
        return
    finally:
        logging.getLogger("edge.sources").setLevel(logging.NOTSET)
    if not state.is_sending:
        yield Result("FAIL", "port", state.trouble or f"no board answers on {name}: check its power and its sketch")
        return
    text = f"{name}: {state.protocol} at {state.baud} baud, {state.measured_hz or 0:.0f} samples a second"
    if state.has_wrong_rate:
        yield Result("FAIL", "port", f"{text}, not the {port.fs:g} expected: check --fs and the board's clock")
    else:
        yield Result("ok", "port", text)
    if port.tally.lost_frames:
        yield Result("note", "port", f"{port.tally.damage()}: try another cable")
    if state.assumes_gain:
        cure = "give --gain for true millivolts"
        yield Result("note", "port", f"the board's gain is unknown, so it is estimated from the beats: {cure}")
