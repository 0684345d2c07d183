"""`vigil run --web`: the station's page for one bed, served by its own monitor, with no broker between them."""

import asyncio
import contextlib
import threading
from concurrent.futures import Future
from pathlib import Path

from edge.errors import InputError
from edge.mqtt.topics import read_command, topic
from edge.problems import Problems
from edge.sinks.present import Present
from edge.station import roster
from edge.station.bed import Entry
from edge.station.feed import TICK_S
from edge.station.server import serving
from edge.station.ward import Ward
from edge.store.messages import Message, to_json

RETRY_S = 5.0


class BedsidePage:
    """A thread of its own hands the ward the messages that a broker would have."""

    takes_live = True

    def __init__(
        self,
        device: str,
        present: Present,
        problems: Problems,
        listen: tuple[str, int],
        token: str | None,
        folder: Path | None,
    ) -> None:
        self._device = device
        self._present = present
        self._problems = problems
        self._ward = Ward(is_bedside=True)
        self._ward.publish = self._obey
        self._roster_path = folder / roster.FILE_NAME if folder else None
        known = roster.load(self._roster_path, self._ward) if self._roster_path else {}
        self._ward.expect({device: known.get(device, Entry())})
        self._active: Message | None = None
        self.address = ""  # until it is served
        self._started: Future[None] = Future()
        self._thread = threading.Thread(target=self._work, args=[*listen, token], name="web", daemon=True)
        self._thread.start()
        self._started.result()

    def post(self, logged: list[Message], live: list[Message]) -> None:
        with contextlib.suppress(RuntimeError):  # the thread has failed, and has said so
            self._loop.call_soon_threadsafe(self._take, [*logged, *live])

    def close(self) -> None:
        with contextlib.suppress(RuntimeError):
            self._loop.call_soon_threadsafe(self._tasks.cancel)
        self._thread.join(3)

    def _work(self, host: str, port: int, token: str | None) -> None:
        try:
            with contextlib.suppress(asyncio.CancelledError):
                asyncio.run(self._serve(host, port, token))
        except Exception as error:
            if self._started.done():
                self._problems.report("web", f"the page has stopped ({error!r}): please report this")
            else:
                self._started.set_exception(error)

    async def _serve(self, host: str, port: int, token: str | None) -> None:
        saving = [roster.keep_saved(self._roster_path, self._ward)] if self._roster_path else []
        self._loop = asyncio.get_running_loop()
        listening = asyncio.create_task(self._listen(host, port, token))
        self._tasks = asyncio.gather(listening, self._tick(), *saving)
        try:
            await self._tasks
        finally:
            if listening.cancelling():  # let it close its sockets
                await asyncio.wait([listening])

    async def _listen(self, host: str, port: int, token: str | None) -> None:
        """A port that is taken must not keep the patient from being watched."""
        while True:
            try:
                async with serving(self._ward, host, port, token) as address:
                    self.address = address
                    self._problems.resolve("web", f"this bed's page is now at {address}")
                    self._note_start()
                    await asyncio.Future()
            except InputError as error:
                self._problems.report("web", f"this bed's page is not served, but monitoring goes on: {error}")
            self._note_start()
            await asyncio.sleep(RETRY_S)

    def _note_start(self) -> None:
        if not self._started.done():
            self._started.set_result(None)

    async def _tick(self) -> None:
        while True:
            self._take([])
            self._ward.tick(None)
            await asyncio.sleep(TICK_S)

    def _take(self, messages: list[Message]) -> None:
        present = self._present
        for message in messages:
            self._tell_ward(message)
            if message["type"] == "alarm":
                self._active = None  # it must follow, as on the broker: the last may have run ahead of this
        found = [present.history.popleft() for _ in range(len(present.history))]
        active = {"type": "active", "alarms": present.alarms, "problems": self._problems.present}
        if (active := active | present.for_screens()) != self._active:
            self._active = active
            self._tell_ward(active)
        for page in found:  # after `active`, which says whose trend to keep
            self._tell_ward(page)
            self._active = None

    def _tell_ward(self, message: Message) -> None:
        self._ward.take(topic(self._device, message["type"]), to_json(message).encode())

    def _obey(self, name: str, payload: str) -> None:
        match read_command(payload.encode()):
            case "acknowledge", str(alarm_id):
                self._present.acknowledge(alarm_id)
            case "new_patient", str(label):
                self._present.new_patient(label)
            case "training_shock", _:
                self._present.give_shock()
            case "strip", str(alarm_id) if strip := self._present.strips.message(alarm_id):
                self._tell_ward(strip)
