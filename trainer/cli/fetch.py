"""`vigil fetch`"""

import argparse
from pathlib import Path

from edge.errors import STOPPED_STATUS, InputError

SUMMARY = "Download and convert the public sets that the models learn from and are scored on."
USUAL = (
    *("vfdb", "cudb", "mitdb", "svdb", "nstdb", "aami-ec13", "ludb", "qtdb", "cpsc2021", "ptb10s", "chapman"),
    *("cinc2011", "cinc2017", "challenge2015", "benini", "cpr", "lifepak", "ad8232"),
)
DATABASES = (*USUAL, "ptbdb")  # a download of 1.7 GB, which only clustnet_binary reads


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "databases", nargs="*", metavar="DATABASE", help=f"{', '.join(DATABASES)} (default: all but ptbdb)"
    )
    parser.add_argument("--data", type=Path, default=Path("data"), metavar="DIR", help="where to (default: data)")


def run(args: argparse.Namespace) -> int:
    from trainer.fetching.databases import fetch_database
    from trainer.progress import say

    if unknown := [name for name in args.databases if name not in DATABASES]:
        raise InputError(f"there is no database {unknown[0]!r} to fetch: choose from {', '.join(DATABASES)}")
    try:
        for name in dict.fromkeys(args.databases or USUAL):
            print(f"{name}: {fetch_database(name, args.data)} records in {args.data / name}", flush=True)
    except OSError as error:
        raise InputError(f"cannot write to {args.data} ({error.strerror or error}): check --data") from None
    except KeyboardInterrupt:
        say("Stopped. Run the same command to resume.")
        return STOPPED_STATUS
    say("The recordings stay under their authors' terms: docs/data.md says whose each is, and how to cite it.")
    return 0
