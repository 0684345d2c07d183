"""`vigil demo`: the whole system on one machine, with no hardware and no data."""

import argparse

from edge.errors import InputError
from firmware_sim.cli.signals import interrupted_by_signals

SUMMARY = "Watch a simulated cardiac arrest go through the monitor and a broker to the station, or hold a class."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--loop", action="store_true", help="keep going until Ctrl-C (default: end after one arrest)")
    add("--port", metavar="N", type=int, help="the station's port (default: any that is free)")
    add("--no-browser", action="store_true", help="do not open the station's page")
    add("--speed", metavar="X", type=float, default=1, help="play the patient X times as fast (default: 1)")
    add(
        "--class",
        dest="script",
        nargs="?",
        const="one_shock",
        metavar="SCRIPT",
        help="hold a class with the training AED: one_shock (the default), refractory_vf, no_shock, vf_returns, "
        "or a scenario file",
    )
    add("--aed-cycle-s", metavar="S", type=float, help="a class's seconds of compressions in a cycle (default: 120)")


def run(args: argparse.Namespace) -> int:
    if args.script is None:
        if args.aed_cycle_s is not None:
            raise InputError("--aed-cycle-s is for a class: add --class, or leave it out")
        from firmware_sim.demo.ward import run_demo

        with interrupted_by_signals():
            run_demo(loop=args.loop, station_port=args.port, browser=not args.no_browser, speed=args.speed)
        return 0
    if args.loop:
        raise InputError("a class ends with its debrief: leave out --loop")
    from firmware_sim.classroom.lesson import run_class

    run_class(args.script, port=args.port, browser=not args.no_browser, speed=args.speed, cycle_s=args.aed_cycle_s)
    return 0
