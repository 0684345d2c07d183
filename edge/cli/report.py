"""`vigil report`: a recording or a data folder as one printable page."""

import argparse
import os
from pathlib import Path

from edge.cli.run import add_recording_arguments, given_settings

SUMMARY = "Write a printable summary, with ECG strips, of a recording or a data folder."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("subject", metavar="SOURCE", help="a recording, or a data folder of 'vigil run'")
    add("-o", "--out", metavar="FILE", type=Path, help="the page, .html or .pdf (default: NAME-report.html, here)")
    add("--csv", metavar="FILE", type=Path, help="also write the episodes as CSV")
    add("--beats", metavar="FILE", type=Path, help="also write the beats as CSV")
    add("--annotations", metavar="FILE", type=Path, help="also write WFDB annotations, such as 200.vigil")
    add("--labels", metavar="FILE", help="corrected beats to follow: a CSV as from --beats, or WFDB annotations")
    add("--patient", metavar="LABEL", help="whom to report on, of those in a data folder (default: the latest)")
    most = "list every alarm, and draw the N gravest (default: the few longest of each kind)"
    add("--max-strips", metavar="N", type=int, help=most)
    add_replay_arguments(parser)


def add_replay_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("for a recording, as in 'vigil run'")
    group.add_argument("--config", metavar="FILE", type=Path, help="a TOML file with these options and alarm limits")
    group.add_argument("--model", metavar="NAME|PATH", action="append", help="use this model for its task")
    add_recording_arguments(group)


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from edge.report.files import Kind
    from edge.report.writing import run_report

    named: dict[Kind, Path] = {
        "page": args.out,
        "episodes": args.csv,
        "beats": args.beats,
        "annotations": args.annotations,
    }
    outputs = {kind: path for kind, path in named.items() if path}
    for path in run_report(args.subject, given_settings(args), outputs, args.max_strips, args.patient, args.labels):
        print(f"wrote {path}")
    return 0
