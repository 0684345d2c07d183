"""`vigil score`: Vigil, or any annotations, against a record's reference."""

import argparse
import json
import math
import os

from edge.cli.report import add_replay_arguments
from edge.cli.run import given_settings
from edge.errors import InputError

SUMMARY = "Score Vigil, or any annotation file, against each record's reference, after ANSI/AAMI EC57."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add, file = parser.add_argument, "ENDING|PATTERN|FILE"
    add("records", nargs="+", metavar="RECORD", help="recordings that have reference annotations")
    add("--labels", metavar=file, help="score these annotations, and not Vigil: qrs, or dir/{name}.csv")
    add("--reference", metavar=file, default="atr", help="the reference annotations (default: atr)")
    start = "where scoring starts (default: 300; a record no longer than that is scored whole)"
    add("--from", dest="from_s", metavar="SECONDS", type=float, help=start)
    add("--json", action="store_true", help="print one JSON object, with every count")
    add("--jobs", metavar="N", type=int, help="processes (default: one a core)")
    add_replay_arguments(parser)


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from edge.cohort.job import replay_settings
    from edge.cohort.score_text import as_text
    from edge.cohort.scores import as_json, score_records
    from edge.cohort.workers import Workers
    from edge.running.stopping import Stop, Stopped

    if args.from_s is not None and not 0 <= args.from_s < math.inf:
        raise InputError(f"--from {args.from_s:g} is not a time in a record: give seconds, 0 or more")
    settings, stop = replay_settings(args.records, given_settings(args)), Stop()
    try:
        with stop.on_signals():
            outcomes = score_records(
                settings, Workers(settings, stop, args.jobs), args.reference, args.labels, args.from_s
            )
    except Stopped:
        raise KeyboardInterrupt from None
    print(
        json.dumps(as_json(settings.source, outcomes)) + "\n" if args.json else as_text(settings.source, outcomes),
        end="",
    )
    failed = sum(bool(outcome.error) for outcome in outcomes)
    return InputError.exit_status if failed == len(outcomes) else int(failed > 0)
