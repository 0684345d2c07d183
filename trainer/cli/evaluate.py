"""`vigil evaluate`"""

import argparse
import re
from importlib import import_module
from pathlib import Path

from edge.errors import InputError
from edge.portable import cores

SUMMARY = "Score the installed monitor on annotated databases."

# Each has a module with `evaluate(options) -> list[Table]`, and the databases that it needs.
TABLES = {
    "shock": ("trainer.tasks.shock.scoring.score", ()),
    "noise": ("trainer.tasks.shock.scoring.noise", ("mitdb", "nstdb")),
    "resuscitation": ("trainer.tasks.shock.scoring.resuscitation", ()),
    "review": ("trainer.tasks.shock.scoring.review", ("cpr",)),
    "matrix": ("trainer.tasks.shock.scoring.matrix.score", ("mitdb",)),
    "beats": ("trainer.tasks.qrs.score", ("mitdb",)),
    "labels": ("trainer.tasks.beats.score", ("mitdb",)),
    "alarms": ("trainer.tasks.alarms.score", ("challenge2015",)),
    "af": ("trainer.tasks.af.score", ("cinc2017",)),
    "detectors": ("trainer.papers.detector_score", ("mitdb",)),
    "waves": ("trainer.papers.wave_score", ("ludb",)),
    "systems": ("trainer.papers.comparison", ()),
    "records": ("trainer.scoring.provenance", ()),
}
FROM_CARDS = {"systems", "records"}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("tables", nargs="*", metavar="TABLE", help=f"{', '.join(TABLES)} (default: all that have data)")
    parser.add_argument(
        "--data", type=Path, metavar="DIR", help="folder of databases; `systems` and `records` need none"
    )
    parser.add_argument("--model", action="append", default=[], metavar="NAME|PATH", help="in place of the default")
    parser.add_argument("--folds", type=Path, metavar="DIR", help="judge each record with the fold that never saw it")
    parser.add_argument("--annotations", type=Path, metavar="DIR", help="write the beats here as WFDB annotations")
    parser.add_argument("--jobs", type=int, default=cores(), metavar="N", help="default: every core")
    parser.add_argument(
        "--only", action="append", default=[], metavar="REGEX", help="play just these of `matrix` and `resuscitation`"
    )
    parser.add_argument(
        "--leads", type=int, choices=(1, 2, 3), default=1, help="play up to so many of each whole record (default: 1)"
    )
    parser.add_argument("--cases", type=int, default=20, metavar="N", help="in each cell of `matrix` (default: 20)")
    parser.add_argument("--seed", type=int, default=0, metavar="N", help="for another sample of `matrix`")
    parser.add_argument("--json", type=Path, metavar="FILE", help="write each case of `matrix` here, one a line")


def run(args: argparse.Namespace) -> int:
    from trainer.scoring.replay import Options

    if unknown := [name for name in args.tables if name not in TABLES]:
        raise InputError(f"there is no table '{unknown[0]}': choose from {', '.join(TABLES)}")
    if args.data is None and not set(args.tables or TABLES) <= FROM_CARDS:
        raise InputError("give --data DIR, the folder of databases; 'vigil fetch' downloads them")
    if args.data and not args.data.is_dir():
        raise InputError(f"{args.data} is not a folder: check --data, or download the databases with 'vigil fetch'")
    if args.jobs < 1:
        raise InputError("--jobs must be 1 or more")
    if not 1 <= args.cases <= 10_000 or args.seed < 0:
        raise InputError("--cases must be from 1 to 10000, and --seed 0 or more")
    for pattern in args.only:
        try:
            re.compile(pattern)
        except re.error as error:
            raise InputError(f"--only {pattern} is not a regular expression: {error}") from None
    sample = tuple(args.only), args.cases, args.seed, args.json, args.leads
    options = Options(args.data or Path(), tuple(args.model), args.jobs, args.annotations, args.folds, *sample)
    for name in args.tables or TABLES:
        module, databases = TABLES[name]
        missing = [database for database in databases if not (args.data / database).is_dir()]
        if missing and not args.tables:
            print(f"No '{name}' table: it needs {' and '.join(missing)} in {args.data}.\n")
            continue
        for table in import_module(module).evaluate(options):
            print(table.markdown(), end="\n\n", flush=True)
    return 0
