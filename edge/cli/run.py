"""`vigil run`: monitor a sensor or recordings."""

import argparse
import os
from dataclasses import fields
from pathlib import Path
from typing import Any

from edge.mqtt.options import add_broker_arguments
from edge.station import TOKEN_VARIABLE

SUMMARY = "Monitor a sensor, recordings or standard input."
PROTOCOLS = "text, olimex, ads1292r, max30003, healthypi, chords, cyton or bitalino"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    switch = argparse.BooleanOptionalAction  # so that the command line can undo the settings file
    add = parser.add_argument
    add(
        "source",
        nargs="*",
        metavar="SOURCE",
        help="a serial port, tcp://HOST:PORT, udp://HOST:PORT, lsl:NAME, ble:[NAME], recordings, or - for a pipe",
    )
    add("--config", metavar="FILE", type=Path, help="a TOML file with any of these options, and the alarm limits")
    add("--json", action=switch, help="print events as JSON lines, in place of the view for people")
    add("--fast", action=switch, help="replay without pacing")
    add("--chunk", metavar="N", type=int, help="samples in a step when replaying (default: 40 ms of signal)")
    add("--model", metavar="NAME|PATH", action="append", help="use this model for its task; may be repeated")

    group = parser.add_argument_group("source")
    add_recording_arguments(group)
    add = group.add_argument
    add("--protocol", metavar="P", help=f"{PROTOCOLS} (default: recognise the board)")
    add("--baud", metavar="N", type=int, help="the serial port's speed")

    group = parser.add_argument_group("bedside")
    add = group.add_argument
    add("--web", metavar="PORT", type=int, help="serve this bed's page; 0 for any port that is free")
    add("--web-host", metavar="ADDRESS", help="where to listen (default: 127.0.0.1); all but loopback need a token")
    add("--web-token-file", metavar="FILE", type=Path, help=f"holds the token for viewers (default: ${TOKEN_VARIABLE})")
    add_sound_arguments(group)
    add("--on-alarm", metavar="COMMAND", help="run this, without a shell, with each alarm event on its standard input")
    add("--aed", action=switch, help="prompt through a rescue, for training only")
    add("--aed-cycle-s", metavar="S", type=float, help="seconds of compressions between analyses (default: 120)")

    add_broker_arguments(parser)

    add = parser.add_argument_group("device").add_argument
    add("--device", metavar="ID", help="this monitor's name in topics (default: the host's name)")
    add("--patient", metavar="LABEL", help="whom the runs are of, from now on (default: the last patient)")
    add("--home-assistant", action=switch, help="announce the device to Home Assistant")
    add("--data", metavar="DIR", type=Path, help="the event log, outbox and strips (default: ~/.local/share/vigil/ID)")
    add("--record", action=switch, help="save the whole signal, and not only a strip of each lethal alarm")
    add("--max-disk-mb", metavar="MB", type=float, help="the cap on the data folder (default: 1000)")


def add_sound_arguments(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add("--sound", metavar="bell|card|off", help="where alarms sound (default: the bell, in the live view)")
    add("--buzzer", metavar="PIN", type=int, help="also sound them on an active buzzer, at this GPIO (BCM) number")
    add("--button", metavar="PIN", type=int, help="a button from this GPIO number to ground acknowledges them")


def add_recording_arguments(group: argparse._ArgumentGroup) -> None:
    add = group.add_argument
    add(
        "--channel",
        metavar="N|NAME",
        action="append",
        help="a lead to follow; repeat it for up to 3 (default: a file's named ECG leads, or a board's first input)",
    )
    add("--fs", metavar="HZ", type=float, help="the sample rate; it outranks what the source states")
    add("--gain", metavar="COUNTS_PER_MV", type=float, help="1 means millivolts; it outranks what the source states")


def given_settings(args: argparse.Namespace) -> dict[str, Any]:
    """The fields of `Settings` from the settings file, and over them those from the command line."""
    from edge.running.settings import Settings
    from edge.running.settings_file import read_settings

    values = read_settings(args.config) if args.config else {}
    for option in fields(Settings):
        given = getattr(args, option.name, None)
        if given is not None and given != []:
            values[option.name] = tuple(given) if isinstance(given, list) else given
    return values


def run(args: argparse.Namespace) -> int:
    # Our matrices are small: more threads would only spin, on every core. It must be set before NumPy loads.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from edge.running.session import run_session
    from edge.running.settings import Settings

    return run_session(Settings(**given_settings(args)))
