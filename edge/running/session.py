"""One `vigil run`, from its settings to its exit status."""

import contextlib
import os
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from edge.dsp.jit import on_compiling
from edge.events import Event
from edge.problems import Problems
from edge.running import parallel
from edge.running.console import check_output, warnings_to, warnings_to_stderr
from edge.running.player import Player
from edge.running.settings import Settings
from edge.running.stopping import Stop, Stopped
from edge.sinks.base import Sink
from edge.sinks.lines import LineSink
from edge.sinks.pipe import Pipe
from edge.sinks.present import Present
from edge.sinks.systemd import SOCKET_VARIABLE, SystemdSink
from edge.sources.base import Reading, Source

if TYPE_CHECKING:
    from edge.mqtt.broker import Broker

# How long a sink's thread may keep the interpreter from the processing thread. Python's own 5 ms is half our budget.
SWITCH_INTERVAL_S = 0.001


def run_session(settings: Settings) -> int:
    stop, problems = Stop(), Problems()
    broker = _checked_broker(settings)
    player = Player(settings, stop, problems)
    statuses = [0]
    with stop.on_signals(), contextlib.suppress(Stopped):
        if parallel.suits(settings):
            player.warm_up()
            return parallel.play_all(settings, player, stop)
        sys.setswitchinterval(SWITCH_INTERVAL_S)
        with contextlib.ExitStack() as stack:
            outlets = _Outlets(settings, broker, player, stop, problems, stack)
            with outlets.telling_of_compiling():
                player.warm_up()
            for position in range(len(settings.source)):
                statuses.append(player.play(position, outlets.sinks_for))
    return max(statuses)


def _checked_broker(settings: Settings) -> "Broker | None":
    if settings.mqtt is None:
        return None
    from edge.mqtt.broker import Broker

    return Broker.from_options(settings)


class _Outlets:
    """Opens the sinks. The stack closes them in reverse: systemd hears first, and a slow reader is served last."""

    def __init__(
        self,
        settings: Settings,
        broker: "Broker | None",
        player: Player,
        stop: Stop,
        problems: Problems,
        stack: contextlib.ExitStack,
    ) -> None:
        self._settings = settings
        self._broker = broker
        self._player = player
        self._stop = stop
        self._problems = problems
        self._stack = stack
        self._stores = False
        stack.enter_context(warnings_to_stderr(stop.is_requested))
        self._pipe: Pipe | None = None
        self._present, has_view = Present(settings.limits, player.requests.append), _wants_view(settings)
        self._sinks = [self._open_view() if has_view else self._open_lines()]
        if has_view or settings.attends_bed:
            from edge.running.bedside import bedside_sinks

            at_bed = bedside_sinks(settings, self._present, problems, stop.is_requested, has_view=has_view)
            self._sinks += stack.enter_context(at_bed)
        self._storing_stack = stack.enter_context(contextlib.ExitStack())
        if settings.keeps_data:  # before the source, so that the outbox empties even while no sensor answers
            self._open_storage()
        if address := os.environ.get(SOCKET_VARIABLE):
            self._sinks.append(stack.enter_context(contextlib.closing(SystemdSink(address))))

    @contextlib.contextmanager
    def telling_of_compiling(self) -> Iterator[None]:
        """A first start takes minutes on a Pi. The terminal, the page and the broker all say what that means."""

        def tell() -> None:
            if not (self._settings.fast and self._settings.only_prints):
                self._problems.report(
                    "compiling", "the patient is not being watched yet: this first start is compiling"
                )
                self._present.is_compiling = True

        try:
            with on_compiling(tell):
                yield
        finally:
            self._present.is_compiling = False
            self._problems.resolve("compiling", "compiling has ended")

    def sinks_for(self, source: Source) -> Sequence[Sink]:
        if source.live and not self._stores:
            self._open_storage()
        if self._pipe and self._settings.only_prints:
            present = [self._present] if self._stores else []
            return [*present, *self._sinks, _StopWithReader(self._pipe, self._stop)]
        return [self._present, *self._sinks]

    def _open_storage(self) -> None:
        from edge.running.storage import storing_sinks

        sinks = storing_sinks(self._settings, self._broker, self._problems, self._present)
        self._sinks[:0] = self._storing_stack.enter_context(sinks)  # first in line, since they carry the alarms
        self._player.patient, self._stores = self._present.patient, True

    def _open_lines(self) -> Sink:
        # A replay that only prints just waits for its reader, and a warning would spoil the screen of `less`.
        is_only_printing = self._settings.fast and self._settings.only_prints
        self._pipe = Pipe(sys.stdout, self._stop.is_requested, None if is_only_printing else self._problems)
        self._stack.callback(check_output, self._pipe)
        self._stack.callback(self._pipe.close)
        return LineSink(self._pipe, as_json=self._settings.json)

    def _open_view(self) -> Sink:
        from edge.sinks.terminal.view import ViewSink

        view = ViewSink(self._present, self._problems, takes_keys="-" not in self._settings.source)
        self._stack.callback(view.close)
        if sys.stderr and sys.stderr.isatty():
            self._stack.enter_context(warnings_to(view.warn))
        return view


class _StopWithReader(Sink):
    """Ends a run whose only audience has left, as after `| head`."""

    def __init__(self, pipe: Pipe, stop: Stop) -> None:
        self._pipe = pipe
        self._stop = stop

    def take(self, reading: Reading | None, events: Sequence[Event]) -> None:
        if self._pipe.failure:
            self._stop.request()


def _wants_view(settings: Settings) -> bool:
    is_terminal = sys.stdout is not None and sys.stdout.isatty() and os.environ.get("TERM") != "dumb"
    return is_terminal and not settings.json
