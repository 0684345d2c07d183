"""`vigil study`"""

import argparse
import sys
from dataclasses import replace
from pathlib import Path

from edge.errors import InputError

SUMMARY = "Compare the PWV model's selectors and fuzzy heads, on random windows and on unseen patients."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--data", type=Path, required=True, metavar="DIR", help="the databases, or your own annotated WFDB records")
    add(
        "--out", type=Path, default=Path("study"), metavar="DIR", help="for pwv-study.md and its plots (default: study)"
    )
    add("--steps", type=int, metavar="N", help="batches that each network learns from")
    instead = parser.add_mutually_exclusive_group().add_argument
    instead("--paper", action="store_true", help="instead, run the paper as written on five splits, and pool them")
    instead("--ladder", action="store_true", help="instead, go from the paper as written to our study, step by step")
    add("--splits", type=int, metavar="N", help="random splits for each step of the ladder (default: 1)")
    add("--quick", action="store_true", help="two splits and tiny networks, to try things with")


def run(args: argparse.Namespace) -> int:
    from trainer.papers.mjahad.plan import FULL, QUICK

    if not args.data.is_dir():
        raise InputError(f"{args.data} is not a folder: check --data, or download the databases with 'vigil fetch'")
    for flag in ("steps", "splits"):
        if (count := getattr(args, flag)) is not None and count < 1:
            raise InputError(f"--{flag} must be 1 or more")
    if args.splits and not args.ladder:
        raise InputError("--splits is for the ladder: add --ladder, or leave it out")
    plan = QUICK if args.quick else FULL
    plan = replace(plan, steps=args.steps or plan.steps, ladder_splits=args.splits or plan.ladder_splits)
    try:
        from trainer.papers.mjahad.running import run_ladder, run_paper, run_study

        page = (run_paper if args.paper else run_ladder if args.ladder else run_study)(args.data, args.out, plan)
    except KeyboardInterrupt:
        print("vigil: stopped; run the same command to go on from here", file=sys.stderr)
        return 1
    print(f"Wrote {page}")
    return 0
