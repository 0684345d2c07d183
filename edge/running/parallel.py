"""`--fast` on many recordings: one process a core, with the output still in order.

Worker k of n plays recordings k, k + n, ... into a pipe of its own, and runs ahead as far as its buffer allows. The
parent copies from the pipe whose recording is next. A line that starts with NUL is a warning, or a recording's end.
"""

import contextlib
import itertools
import logging
import multiprocessing
import os
import sys
from collections.abc import Sequence
from typing import TextIO

from edge.errors import VigilError
from edge.portable import cores
from edge.running.console import check_output, warnings_to
from edge.running.player import Player
from edge.running.settings import Settings
from edge.running.stopping import Stop, Stopped
from edge.sinks.lines import LineSink
from edge.sinks.pipe import Pipe
from edge.sources.names import is_pipe, is_sensor

log = logging.getLogger(__name__)

RUN_AHEAD_CHARS = 64 << 20  # the JSON of about a day's recording
_WARNING, _DONE = "\0warning ", "\0done "


def suits(settings: Settings) -> bool:
    is_plain_replay = settings.fast and settings.only_prints and not any(map(_may_be_live, settings.source))
    return is_plain_replay and _worker_count(settings) > 1


def play_all(settings: Settings, player: Player, stop: Stop) -> int:
    """Call it after the warm-up, which the workers inherit, and before any thread starts."""
    count, status = _worker_count(settings), 0
    with contextlib.ExitStack() as stack, contextlib.suppress(Stopped):
        readers: list[TextIO] = []
        for first in range(count):
            read_end, write_end = os.pipe()
            readers.append(stack.enter_context(os.fdopen(read_end, encoding="utf-8", newline="\n")))
            positions = range(first, len(settings.source), count)
            arguments = (player, positions, write_end, readers, stop, settings.json)
            worker = multiprocessing.get_context("fork").Process(target=_work, args=arguments)
            worker.start()
            os.close(write_end)
            stack.callback(worker.join)
            stack.callback(worker.kill)
        output = Pipe(sys.stdout, stop.is_requested)
        stack.callback(check_output, output)
        stack.callback(output.close)
        for name, reader in zip(settings.source, itertools.cycle(readers)):
            status = max(status, _relay(name, reader, output, stop))
    return status


def _worker_count(settings: Settings) -> int:
    return min(len(settings.source), cores()) if sys.platform == "linux" else 1


def _may_be_live(name: str) -> bool:
    return is_pipe(name) or is_sensor(name)


def _work(
    player: Player, positions: range, write_end: int, readers: Sequence[TextIO], stop: Stop, as_json: bool
) -> None:
    for reader in readers:  # so that the pipe breaks if the parent dies
        reader.close()
    pipe = Pipe(os.fdopen(write_end, "w", encoding="utf-8"), stop.is_requested, max_chars=RUN_AHEAD_CHARS)
    sinks = [LineSink(pipe, as_json=as_json)]
    with (
        contextlib.closing(pipe),
        contextlib.suppress(Stopped),
        warnings_to(lambda text: pipe.write(f"{_WARNING}{text}\n", patiently=True)),
    ):
        for position in positions:
            if not pipe.failure:
                pipe.write(f"{_DONE}{player.play(position, lambda source: sinks)}\n", patiently=True)


def _relay(name: str, reader: TextIO, output: Pipe, stop: Stop) -> int:
    while (line := stop.interruptibly(reader.readline)).endswith("\n"):
        if line.startswith(_DONE):
            return int(line.removeprefix(_DONE))
        if line.startswith(_WARNING):
            log.warning("%s", line.removeprefix(_WARNING).rstrip("\n"))
        elif output.failure:
            raise Stopped
        else:
            output.write(line, patiently=True)
    if stop.is_requested():
        raise Stopped
    raise VigilError(f"the process that replayed {name!r} died: run that recording alone to see why")
