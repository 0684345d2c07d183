"""`vigil table`: many recordings as one CSV."""

import argparse
import os
import sys
from pathlib import Path

from edge.cli.report import add_replay_arguments
from edge.cli.run import given_settings

SUMMARY = "Write a CSV with a row of figures for each recording, or list of RR intervals."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("sources", nargs="+", metavar="SOURCE", help="recordings, or lists of RR intervals")
    add("-o", "--out", metavar="FILE", type=Path, required=True, help="the CSV; the rows that it has are not redone")
    add(
        "--labels",
        metavar="ENDING|PATTERN",
        help="corrected beats, where a source has them: labels.csv, dir/{name}.atr",
    )
    add("--rr", action="store_true", help="the sources are RR intervals, though neither header nor name says so")
    add("--jobs", metavar="N", type=int, help="processes (default: one a core)")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask cluster, whose workers see the same paths")
    add_replay_arguments(parser)


def run(args: argparse.Namespace) -> int:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from edge.cohort.job import replay_settings
    from edge.cohort.table import write_table
    from edge.cohort.workers import Workers
    from edge.report.files import is_stream
    from edge.running.stopping import Stop, Stopped

    settings, stop = replay_settings(args.sources, given_settings(args)), Stop()
    try:
        with stop.on_signals():
            tally = write_table(
                settings, args.out, Workers(settings, stop, args.jobs, args.scheduler), args.labels, args.rr
            )
    except Stopped:
        raise KeyboardInterrupt from None
    words = ("analysed", "done before", "failed", "with warnings")
    counts = ", ".join(f"{count:,} {word}" for count, word in zip(tally, words, strict=True) if count)
    print(f"wrote {args.out}: {counts}", file=sys.stderr if is_stream(args.out) else sys.stdout)
    return 1 if tally.failed else 0
