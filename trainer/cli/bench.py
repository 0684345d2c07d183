"""`vigil bench`"""

import argparse
import os

SUMMARY = "Measure step times, throughput and memory on this machine."

# Each is a module of trainer.bench with `measure(workload) -> list[Section]`.
PARTS = ("steps", "stages", "peers", "start", "live")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"{', '.join(PARTS)} (default: all)")
    parser.add_argument("--record", metavar="PATH", help="a recording (default: ten minutes of a simulated patient)")


def run(args: argparse.Namespace) -> int:
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    from trainer.bench.running import run_parts

    return run_parts(args.parts or PARTS, args.record)
