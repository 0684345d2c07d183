"""The transport's own thread, which connects again for as long as it takes."""

import contextlib
import threading

from edge.errors import InputError
from edge.sources.live.transports.base import Closed, LinkError, Transport

_CLOSE_WAIT_S = 3.0


class Reader:
    def __init__(self, transport: Transport) -> None:
        self.refusal: InputError | None = None  # the run must end, with this cure
        self._transport = transport
        self._failure = ""
        self._frames_at_failure = 0
        self._thread = threading.Thread(target=self._work, name="sensor", daemon=True)
        self._thread.start()

    @property
    def has_failed(self) -> bool:
        """Whether the last connection ended, or could not be made, with no frame since."""
        return bool(self._failure) and self._transport.tally.frames == self._frames_at_failure

    @property
    def trouble(self) -> str:
        """Why no frames come, if that is known yet."""
        return self._transport.complaint or (self._failure if self.has_failed else "")

    def close(self) -> None:
        self._transport.closing.set()
        self._thread.join(_CLOSE_WAIT_S)

    def _work(self) -> None:
        transport = self._transport
        with contextlib.closing(transport), contextlib.suppress(Closed):
            while True:
                try:
                    transport.serve()
                except Closed:
                    raise
                except Exception as error:  # a fault of ours, or of a library, must not end the reconnecting
                    self._note(error)
                if self.refusal or transport.closing.wait(transport.retry_s):
                    return

    def _note(self, error: Exception) -> None:
        transport = self._transport
        if isinstance(error, InputError):
            is_final = not transport.backlog.has_been_fed
        else:
            is_final = isinstance(error, LinkError) and error.is_refusal and not self._failure
            is_final &= not transport.backlog.has_been_fed
        if is_final:
            self.refusal = InputError(str(error))
            return
        is_foreseen = isinstance(error, LinkError | InputError)
        transport.tally.dropouts += transport.tally.frames > self._frames_at_failure
        self._frames_at_failure, transport.complaint = transport.tally.frames, ""
        self._failure = (
            str(error) if is_foreseen else f"reading {transport.name} failed ({error!r}): please report this"
        )
