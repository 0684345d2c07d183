"""`vigil doctor`: checks this machine, and says what to fix."""

import argparse
from pathlib import Path

from edge.cli.run import add_sound_arguments
from edge.mqtt.options import add_broker_arguments

SUMMARY = "Check the runtime, models, sensor, broker, disk and sound, and say what to fix."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sensor", nargs="?", metavar="SOURCE", help="also listen to this port, tcp:// or udp:// address, lsl: or ble:")
    add("--config", metavar="FILE", type=Path, help="check the broker, models, sensor and folder in a settings file")
    add("--protocol", metavar="P", help="the kind of board (default: recognise it)")
    add("--baud", metavar="N", type=int, help="its speed (default: find it)")
    add("--model", metavar="NAME|PATH", action="append", help="also check this model; may be repeated")
    add("--data", metavar="DIR", type=Path, help="the data folder to check (default: that of 'vigil run')")
    add_sound_arguments(parser.add_argument_group("sound"))
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    from edge.doctor.rounds import examine

    failures = 0
    for result in examine(args):
        failures += result.status == "FAIL"
        text = result.text if result.text.isprintable() else ascii(result.text)
        print(f"{result.status:5}{result.subject:9}{text}", flush=True)
    print(f"\n{failures} to fix." if failures else "\nNothing to fix.")
    return 1 if failures else 0
