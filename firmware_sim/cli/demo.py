"""`vigil demo`: the whole system on one machine, with no hardware and no data."""

import argparse

from firmware_sim.cli.signals import interrupted_by_signals

SUMMARY = "Watch a simulated cardiac arrest go through the monitor and a broker to the station."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--loop", action="store_true", help="keep going until Ctrl-C (default: end after one arrest)")
    add("--port", metavar="N", type=int, help="the station's port (default: any that is free)")
    add("--no-browser", action="store_true", help="do not open the station's page")
    add("--speed", metavar="X", type=float, default=1, help="play the patient X times as fast (default: 1)")


def run(args: argparse.Namespace) -> int:
    from firmware_sim.demo.ward import run_demo

    with interrupted_by_signals():
        run_demo(loop=args.loop, station_port=args.port, browser=not args.no_browser, speed=args.speed)
    return 0
