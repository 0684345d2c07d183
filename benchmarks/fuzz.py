"""Damaged input for the serial decoders and the file readers, for minutes: python -m benchmarks.fuzz

Each case comes from a seed, which is printed if it fails. Exits with 1 if any did.
"""

import argparse
import logging
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from itertools import count
from pathlib import Path

from tests.edge.sources.boards.test_fuzz import check_mangled
from tests.edge.sources.test_binary_formats import check_damaged_binary
from tests.edge.sources.test_exports import check_damaged_export
from tests.edge.sources.test_library_formats import check_damaged_library_format
from tests.edge.sources.test_nested import check_damaged_nested
from tests.edge.sources.test_table import check_damaged

FILE_CHECKS = {
    "tables": check_damaged,
    "exports": check_damaged_export,
    "binary": check_damaged_binary,
    "nested": check_damaged_nested,
    "libraries": check_damaged_library_format,
}


def fuzz(name: str, check: Callable[[int], object], seconds: float, first_seed: int) -> int:
    failures, end_s = 0, time.process_time() + seconds
    for seed in count(first_seed):
        try:
            check(seed)
        except Exception as error:
            failures += 1
            print(f"{name}, seed {seed}: {' '.join(repr(error).split())[:200]}", flush=True)
        if time.process_time() > end_s:
            break
    print(f"{name}: {failures} failures in {seed + 1 - first_seed:,} cases", flush=True)
    return failures


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", choices=("decoders", *FILE_CHECKS))
    parser.add_argument("--seconds", type=float, default=120, help="of processor time, for each")
    parser.add_argument("--seed", type=int, default=0, help="the first")
    args = parser.parse_args()
    logging.disable()
    warnings.simplefilter("error")
    with tempfile.TemporaryDirectory() as folder:
        checks = {"decoders": check_mangled}
        checks |= {name: partial(check, path=Path(folder) / "damaged") for name, check in FILE_CHECKS.items()}
        chosen = [name for name in checks if args.only in (None, name)]
        return int(sum(fuzz(name, checks[name], args.seconds, args.seed) for name in chosen) > 0)


if __name__ == "__main__":
    sys.exit(main())
