"""`vigil sim`: a sensor board with a patient on it."""

import argparse
import os
import sys
from collections.abc import Iterable
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING

from edge.errors import InputError, VigilError
from edge.portable import command_line, reader_has_gone
from firmware_sim.cli.signals import interrupted_by_signals

if TYPE_CHECKING:
    from firmware_sim.wired_board import WiredBoard

SUMMARY = "Act as a sensor board, a chest strap or an LSL outlet, playing a scenario or a recording."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("patient", nargs="?", default="arrest", metavar="SCENARIO or RECORD", help="see --list (default: arrest)")
    add("--protocol", metavar="P", help="the kind of board (default: text)")
    add("--variant", metavar="V", help="its model or firmware (default: the first in --list)")
    add = parser.add_mutually_exclusive_group(required=True).add_argument
    add("--link", metavar="SOURCE", help="a path for a serial port, tcp://HOST:PORT, udp://HOST:PORT, lsl:NAME or ble:")
    add("--output", metavar="FILE", help="write the board's bytes to a new file, unpaced; - for standard output")
    add("--list", action="store_true", help="list the built-in scenarios and the boards")
    add = parser.add_argument
    add("--speed", metavar="X", type=float, help="play X times as fast as the real board (default: 1)")
    add("--loop", action="store_true", help="start again at the end, for ever")
    add("--seed", metavar="N", type=int, help="put another patient through the scenario")
    add("--channel", metavar="N or NAME", action="append", help="a lead of a recording; repeat it for up to 3")
    add("--fs", metavar="HZ", type=float, help="run the board's clock at this rate, in place of its own")
    add("--gain", metavar="COUNTS_PER_MV", type=float, help="give the board this gain, in place of its own")
    add("--packet-s", metavar="S", type=float, help="gather for this long before sending (default: 0.04 on a network)")
    add("--loss", metavar="SHARE", type=float, default=0, help="lose this share of the packets, from 0 to 1")
    add("--strict-baud", action="store_true", help="garble the bytes while the port is set to the wrong baud rate")


def run(args: argparse.Namespace) -> int:
    from firmware_sim.boards import sensor_for
    from firmware_sim.wired_board import WiredBoard

    if args.list:
        _print_choices()
        return 0
    if args.link is None and (args.loop or args.strict_baud or args.loss or args.packet_s or args.speed is not None):
        raise InputError(
            "--speed, --loop, --packet-s, --loss and --strict-baud need --link: leave them out, or give it"
        )
    board = sensor_for(args.link or "", args.protocol, args.variant, args.fs, args.gain)
    wired = WiredBoard(args.patient, board, loop=args.loop, seed=args.seed, channels=tuple(args.channel or ()))
    with interrupted_by_signals(), closing(wired):
        if args.link is None:
            _write(wired.capture(), args.output)
        else:
            _serve(wired, args)
    return 0


def _serve(wired: "WiredBoard", args: argparse.Namespace) -> None:
    from firmware_sim.bench import Bench
    from firmware_sim.boards import DEFAULT_PROTOCOL

    speed = 1 if args.speed is None else args.speed
    with Bench(wired, args.link, speed, args.strict_baud, args.packet_s, args.loss) as bench:
        board, link = bench.board, bench.link
        protocol = (args.protocol or DEFAULT_PROTOCOL) if board.baud else None
        kind = f"{protocol} board" if protocol else "ECG"
        baud = "" if link.loses_packets else f", {board.baud} baud"
        print(f"{link.name}: {kind}, {board.sample_hz:g} Hz{baud}. To watch it:")
        words = [f"{name}={value}" for name, value in link.variables.items()] + ["vigil", "run", link.name]
        words += ["--protocol", protocol] if protocol else []
        if protocol and board.leads > 1:
            words += [word for name in board.inputs[: board.leads] for word in ("--channel", name)]
        command = "    " + command_line(words)
        if speed == 1:
            print(command, flush=True)
        else:
            print(f"{command} --fs {board.sample_hz:g}")
            print(f"At {speed:g} times the true pace, the monitor rightly raises sample_rate.", flush=True)
        bench.wait()
    print(f"Played {wired.t:.0f} s to the end, and unplugged the board.")


def _write(chunks: Iterable[bytes], name: str) -> None:
    path = Path(name)
    if name == "-" and sys.stdout.isatty():
        raise InputError("a board's bytes would garble the terminal: pipe them on, or name a file")
    try:
        if name != "-" and path.is_file() and path.stat().st_size:
            raise InputError(f"{name} already exists, and is left as it is: choose another --output")
        file = os.fdopen(os.dup(sys.stdout.fileno()), "wb") if name == "-" else path.open("wb")
    except OSError as error:
        raise InputError(f"cannot write {name}: {error.strerror}; choose another --output") from None
    try:
        with file:
            file.writelines(chunks)
    except OSError as error:
        if not reader_has_gone(error):
            raise VigilError(f"{name} is cut short: {error.strerror}") from None


def _print_choices() -> None:
    from firmware_sim.boards import BOARDS
    from firmware_sim.scenario_file import BUILT_IN

    print(f"Scenarios: {', '.join(BUILT_IN)}, or a .toml file\n")
    print(f"{'Protocol':10}{'Variant':20}{'Hz':>5}{'Baud':>8}{'Counts/mV':>11}")
    for protocol, variants in BOARDS.items():
        for variant, board in variants.items():
            print(f"{protocol:10}{variant:20}{board.sample_hz:5g}{board.baud:8}{board.counts_per_mv:11.1f}")
