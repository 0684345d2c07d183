"""The port's own thread: reads blocks, and opens the port again for as long as it takes."""

import contextlib
import threading

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.boards.protocols import stated_board
from edge.sources.boards.tally import Tally
from edge.sources.live.backlog import Backlog
from edge.sources.live.cable import Cable, CableError
from edge.sources.live.connection import Closed, Connection

_RETRY_S = 0.2
_CLOSE_WAIT_S = 2.0


class Reader:
    """Raises `InputError` at once for a port that is taken or forbidden. One that is absent is waited for."""

    def __init__(self, name: str, options: SourceOptions, backlog: Backlog, tally: Tally) -> None:
        self.refusal: InputError | None = None  # the options do not fit the board that was found
        self.is_plugged = False
        self._name = name
        self._tally = tally
        self._trouble = ""
        self._closing = threading.Event()
        self.board = stated_board(name, options)
        if self.board:
            self.board(name, options, tally)  # it checks --channel
        self._connection = Connection(name, options, self.board, backlog, tally, self._closing)
        cable = None
        try:
            cable = self._open()
        except CableError as error:
            if error.is_refusal:
                raise InputError(str(error)) from None
            self._trouble = str(error)
        self._thread = threading.Thread(target=self._work, args=(cable,), name="serial", daemon=True)
        self._thread.start()

    @property
    def trouble(self) -> str:
        """Why no frames come, if that is known yet."""
        return self._connection.complaint if self.is_plugged else self._trouble

    @property
    def baud(self) -> int:
        return self._connection.baud

    def close(self) -> None:
        self._closing.set()
        self._thread.join(_CLOSE_WAIT_S)

    def _open(self) -> Cable:
        cable = Cable(self._name, self._connection.baud)
        self.is_plugged = True
        return cable

    def _work(self, cable: Cable | None) -> None:
        while True:
            try:
                if cable is None:
                    cable = self._open()
                    self._tally.reconnections += self._connection.has_streamed
                with contextlib.closing(cable):
                    self._connection.serve(cable)
            except Closed:
                return
            except CableError as error:
                self._trouble = str(error)
            except InputError as error:
                self._trouble = str(error)
                if not self._connection.has_streamed:
                    self.refusal = error
                    return
            except Exception as error:  # a fault of ours must not end the reconnecting
                self._trouble = f"reading {self._name} failed ({error!r}): please report this"
            cable, self.is_plugged = None, False
            if self._closing.wait(_RETRY_S):
                return
