"""Which serial ports there are, and what a named sensor sends. No other is opened: that resets an Arduino."""

import contextlib
import logging
import os
import time
from collections.abc import Iterator
from pathlib import Path

from edge.doctor.result import Result
from edge.errors import VigilError, missing_extra
from edge.sources.base import SourceOptions
from edge.sources.names import scheme_of

LISTEN_S = 4.0
SEARCH_S = 35.0
_STABLE_NAMES = Path("/dev/serial/by-id")


def list_ports() -> Iterator[Result]:
    from serial.tools.list_ports import comports

    from edge.sources.live.transports.serial_port import permission_cure

    ports = sorted(comports())
    stable = {os.path.realpath(link): link for link in _STABLE_NAMES.glob("*")}
    for port in ports:
        text = port.device if port.description == "n/a" else f"{port.device} ({port.description})"
        if port.device in stable:
            text += f", also {stable[port.device]}"
        if os.name == "nt" or os.access(port.device, os.R_OK | os.W_OK):
            yield Result("ok", "port", text)
        else:  # a built-in port is seldom the sensor's
            yield Result(
                "FAIL" if port.vid else "note", "port", f"{text}: no permission; {permission_cure(port.device)}"
            )
    if not any(port.vid for port in ports):
        cure = "plug a board in with a cable that carries data, or try 'vigil sim'"
        yield Result("note", "port", f"there is no USB serial port: {cure}")


def check_sensor(name: str, options: SourceOptions) -> Iterator[Result]:
    from edge.sources.live.source import open_sensor

    subject = scheme_of(name) or "port"
    logging.getLogger("edge.sources").setLevel(logging.ERROR)  # the report says all that its warnings would
    try:
        with contextlib.closing(open_sensor(name, options)) as sensor:
            began_at, heard_s = time.monotonic(), 0.0
            for _ in sensor:
                state, waited_s = sensor.state(), time.monotonic() - began_at
                heard_s = heard_s if state.is_sending else waited_s
                is_timed = waited_s > heard_s + LISTEN_S and state.measured_hz
                if is_timed or waited_s > SEARCH_S or (not state.is_sending and state.trouble):
                    break
    except (VigilError, ModuleNotFoundError) as error:
        yield Result("FAIL", subject, missing_extra(error) or str(error))
        return
    finally:
        logging.getLogger("edge.sources").setLevel(logging.NOTSET)
    if not state.is_sending:
        yield Result("FAIL", subject, state.trouble or f"no sensor answers on {name}: check its power and its sketch")
        return
    text = f"{name}: {state.found}, {state.measured_hz or 0:.0f} samples a second"
    if state.has_wrong_rate:
        yield Result("FAIL", subject, f"{text}, not the {sensor.fs:g} expected: check --fs and the sensor's clock")
    else:
        yield Result("ok", subject, text)
    if sensor.tally.lost_frames:
        cure = "try another cable" if subject == "port" else "bring it nearer, or check the network"
        yield Result("note", subject, f"{sensor.tally.damage()}: {cure}")
    if state.assumes_gain:
        cure = "give --gain for true millivolts"
        yield Result("note", subject, f"the gain is unknown, so it is estimated from the beats: {cure}")
