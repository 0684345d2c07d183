"""`vigil report`: a recording or a data folder as one printable page."""

import argparse
import os
from pathlib import Path

from edge.cli.run import add_recording_arguments, given_settings

SUMMARY = "Write a printable summary, with ECG strips, of a recording or a data folder."
DEFAULT_MAX_STRIPS = 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("subject", metavar="SOURCE", help="a recording, or a data folder of 'vigil run'")
    add("-o", "--out", metavar="FILE", type=Path, help="the HTML page (default: NAME-report.html, here)")
    add("--csv", metavar="FILE", type=Path, help="also write the episodes as a table")
    most = f"draw at most N alarms, the gravest first (default: {DEFAULT_MAX_STRIPS})"
    add("--max-strips", metavar="N", type=int, default=DEFAULT_MAX_STRIPS, help=most)

    group = parser.add_argument_group("for a recording, as in 'vigil run'")
    group.add_argument("--config", metavar="FILE", type=Path, help="a TOML file with these options and alarm limits")
    group.add_argument("--model", metavar="NAME|PATH", action="append", help="use this model for its task")
    add_recording_arguments(group)


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from edge.report.writing import write_report

    for path in write_report(args.subject, given_settings(args), args.out, args.csv, args.max_strips):
        print(f"wrote {path}")
    return 0
