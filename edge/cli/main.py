"""The `vigil` command: finds the subcommand, runs it, and turns errors into one line and an exit status.

A subcommand is a module with `SUMMARY`, `add_arguments(parser)` and `run(args) -> int`. It imports heavy packages
inside `run`, so that help is quick. Other packages add theirs through the `vigil.commands` entry points.
"""

import argparse
import logging
import os
import select
import sys
from collections.abc import Sequence
from importlib import import_module, metadata
from typing import Any, NoReturn

from edge.errors import STOPPED_STATUS, InputError, VigilError, missing_extra, needs_64_bits
from edge.portable import as_from_a_shell, reader_has_gone, write_utf_8

DESCRIPTION = "A real-time ECG monitor. It is not a medical device: never use it to diagnose or treat anyone."
OWN_COMMANDS = ("run", "station", "report", "table", "score", "doctor")
RUN_UNTIL_STOPPED = ("run", "station", "sim", "demo")  # for these, Ctrl-C is the usual end


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # a later flag could change what an abbreviation means

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see '{self.prog} --help'")


def _build_parser(argv: Sequence[str]) -> argparse.ArgumentParser:
    modules = {name: f"edge.cli.{name}" for name in OWN_COMMANDS}
    modules |= {point.name: point.value for point in metadata.entry_points(group="vigil.commands")}
    if argv and argv[0] in modules:
        modules = {argv[0]: modules[argv[0]]}
    parser = _Parser(prog="vigil", description=DESCRIPTION)
    parser.add_argument("--version", action="version", version=f"vigil {metadata.version('ecg-vigil')}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module_name in modules.items():
        module = import_module(module_name)
        command = commands.add_parser(name, help=module.SUMMARY, description=module.SUMMARY)
        module.add_arguments(command)
        command.set_defaults(run_command=module.run)
    return parser


def _output_has_no_reader() -> bool:
    if sys.platform == "win32":  # it cannot be asked
        return not sys.stdout.isatty()
    poll = select.poll()
    poll.register(sys.stdout, select.POLLERR | select.POLLHUP)
    return bool(poll.poll(0))


def main(argv: Sequence[str] | None = None) -> int:
    argv = as_from_a_shell(sys.argv[1:]) if argv is None else argv
    write_utf_8()
    logging.basicConfig(format="vigil: %(message)s", level=logging.WARNING)
    try:
        args = _build_parser(argv).parse_args(argv)
        return int(args.run_command(args))
    except VigilError as error:
        print(f"vigil: {error}", file=sys.stderr)
        return error.exit_status
    except ImportError as error:
        if (text := missing_extra(error) or needs_64_bits()) is None:
            raise
        print(f"vigil: {text}", file=sys.stderr)
        return 1
    except OSError as error:
        if not (reader_has_gone(error) and _output_has_no_reader()):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Python flushes it again on leaving
        return 0
    except KeyboardInterrupt:
        if argv and argv[0] in RUN_UNTIL_STOPPED:
            return 0
        print("vigil: stopped before it had finished", file=sys.stderr)
        return STOPPED_STATUS
