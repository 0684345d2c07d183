"""Python calls for each second of one long push: python -m benchmarks.calls RECORD. Exits with 1 if too many."""

import argparse
import cProfile
import sys
from collections import Counter
from pathlib import Path

from edge import Monitor
from trainer.datasets.records import read_record

MOST_CALLS_PER_S = 250


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path, metavar="RECORD", help="a WFDB record, such as data/mitdb/103")
    parser.add_argument("--top", type=int, default=10, metavar="N", help="list the N functions that are called most")
    args = parser.parse_args()
    record, profile = read_record(args.record), cProfile.Profile()
    profile.runcall(Monitor(record.fs).push, record.mv)
    calls: Counter[str] = Counter()
    for entry in profile.getstats():  # pstats would drop all but one of the dataclasses' constructors
        code = entry.code
        calls[code if isinstance(code, str) else f"{Path(code.co_filename).stem}: {code.co_qualname}"] += (
            entry.callcount
        )
    for name, count in calls.most_common(args.top):
        print(f"{count / record.duration_s:6.1f}  {name}")
    per_s = calls.total() / record.duration_s
    print(f"{per_s:6.1f}  calls in all for each second of signal; at most {MOST_CALLS_PER_S} are wanted")
    return int(per_s > MOST_CALLS_PER_S)


if __name__ == "__main__":
    sys.exit(main())
