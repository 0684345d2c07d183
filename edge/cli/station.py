"""`vigil station`: every bed on a broker, on one web page."""

import argparse
import gc
import os
from pathlib import Path

from edge.errors import InputError
from edge.mqtt.options import BrokerOptions, add_broker_arguments
from edge.station import TOKEN_VARIABLE

SUMMARY = "Show every bed on a broker on one web page."
# By default, a full collection would walk a large ward's traces every few seconds, for 0.1 s. They hold no cycles.
_COLLECT_AFTER = (10_000, 2, 100)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--port", metavar="N", type=int, default=8080, help="the page's port; 0 for any that is free (default: 8080)")
    add("--host", metavar="ADDRESS", default="127.0.0.1", help="where to listen; all but loopback need a token")
    add("--token-file", metavar="FILE", type=Path, help=f"holds the token for viewers (default: ${TOKEN_VARIABLE})")
    add("--data", metavar="DIR", type=Path, help="where to remember the beds (default: in ~/.local/state/vigil)")
    add_broker_arguments(parser)


def run(args: argparse.Namespace) -> int:
    if not args.mqtt:
        raise InputError("the station needs a broker: give --mqtt URL, such as mqtt://127.0.0.1:1883")
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    from edge.mqtt.broker import Broker
    from edge.station import roster
    from edge.station.access import read_token
    from edge.station.server import run_station

    broker = Broker.from_options(BrokerOptions.from_args(args))
    token = read_token(args.token_file, args.host)
    if not 0 <= args.port <= 65535:
        raise InputError(f"there is no port {args.port}: give --port a number from 0 to 65535")
    roster_path = args.data / roster.FILE_NAME if args.data else roster.default_path(broker)
    gc.freeze()  # or each full collection would walk all that was imported, while an alarm waits
    gc.set_threshold(*_COLLECT_AFTER)
    run_station(broker, args.host, args.port, token, roster_path)
    return 0
