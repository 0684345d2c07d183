"""One open page. It asks for a frame, gets what changed since its last, and asks again.

So nothing queues for a slow page, and a page knows that a frame is no older than its question.
"""

import asyncio
import contextlib
import json
import time

from aiohttp import WSMsgType, web

from edge.station.bed import Bed
from edge.station.payloads import MAX_ID_CHARS, Fields
from edge.station.reasons import Reasons
from edge.station.trace import to_json
from edge.station.ward import RESEND_S, Ward

FRAME_S = 0.1
BEDS_PER_S = 700  # each frame makes a page paint its tiles, so a large ward gets fewer; alarms never wait for one
REASONS_S = 0.3
TREND_S = 1.0
PATIENCE_S = 30.0
MAX_PIECES = 1500  # about 300 kB: over a slow link, traces wait so that tiles and alarms need not
MAX_REQUEST_BYTES = 1 << 15


class Viewer:
    def __init__(self, ward: Ward, reasons: Reasons, socket: web.WebSocketResponse, *, has_token: bool) -> None:
        self._has_token = has_token
        self._ward = ward
        self._reasons = reasons
        self._socket = socket
        self._sent: dict[str, tuple[str, int]] = {}  # by device: its tile, and the serial of its trace
        self._open_bed: str | None = None
        self._reasons_due_at = self._trend_due_at = 0.0
        self._history_sent: tuple[Bed, int] | None = None  # and the revision of its alarms
        self._open_alarm: str | None = None
        self._strip_samples = 0  # that the page has of that alarm's strip
        self._ask_device_at = 0.0
        self._asked = asyncio.Event()
        self._urgent = asyncio.Event()

    async def serve(self) -> None:
        self._ward.listeners.add(self._urgent.set)
        tasks = [asyncio.create_task(self._listen()), asyncio.create_task(self._answer())]
        try:
            done, _ = await asyncio.wait(tasks, return_when=asyncio.FIRST_COMPLETED)
            with contextlib.suppress(TimeoutError, ConnectionError):
                done.pop().result()
        finally:
            self._ward.listeners.discard(self._urgent.set)
            for task in tasks:
                task.cancel()

    async def _listen(self) -> None:
        async for message in self._socket:
            if message.type != WSMsgType.TEXT:
                return
            try:
                request = json.loads(message.data)
            except (ValueError, RecursionError):
                return
            match request:
                case {"next": str() | None as device}:
                    if device != self._open_bed:
                        self._open_bed, self._history_sent = device, None
                        self._reasons_due_at = self._trend_due_at = 0.0
                    self._asked.set()
                case {"strip": str() | None as alarm_id} if len(alarm_id or "") <= MAX_ID_CHARS:
                    self._open_alarm, self._strip_samples, self._history_sent = alarm_id, 0, None
                    self._reasons_due_at = self._ask_device_at = 0.0
                case {"device": str(device), "label": str(text)}:
                    self._ward.set_label(device, text)
                case {"device": str(device), "patient": str(text)}:
                    self._ward.start_patient(device, text)
                case {"device": str(device), "standby": bool(standby)}:
                    self._ward.set_standby(device, standby)
                case {"device": str(device), "training_shock": True}:
                    self._ward.give_shock(device)
                case {"device": str(device), "remove": True}:
                    self._ward.remove(device)
                case {"device": str(device), "acknowledge": list(ids), "loss": bool(loss)}:
                    self._ward.acknowledge(device, [alarm_id for alarm_id in ids if type(alarm_id) is str], loss=loss)
                case _:
                    return

    async def _answer(self) -> None:
        due_at = 0.0
        while True:
            async with asyncio.timeout(PATIENCE_S):
                await self._asked.wait()
                with contextlib.suppress(TimeoutError):
                    async with asyncio.timeout_at(due_at):
                        await self._urgent.wait()
                self._asked.clear()
                self._urgent.clear()
                if is_due := (now := asyncio.get_running_loop().time()) >= due_at:
                    due_at = now + max(FRAME_S, len(self._ward.beds) / BEDS_PER_S)
                await self._socket.send_str(self._frame(MAX_PIECES * is_due))

    def _frame(self, most_pieces: int) -> str:
        """One that comes early, with an alarm, leaves out the other beds' traces."""
        ward, tiles, pieces = self._ward, list[str](), list[str]()
        shown = {device: bed for device, bed in ward.beds.items() if not bed.is_removed}
        gone = [device for device in self._sent if device not in shown]
        for device in gone:
            del self._sent[device]
        for device, bed in shown.items():
            tile_json, serial = self._sent.get(device, ("", 0))
            if bed.tile_json != tile_json:
                tiles.append(bed.tile_json)
            has_room = len(pieces) < most_pieces or device == self._open_bed or bed.needs_attention
            if bed.contact == "live" and bed.trace.serial != serial and has_room:
                pieces += bed.trace.since(serial)
                serial = bed.trace.serial
            self._sent[device] = bed.tile_json, serial
        rest: Fields = {"broker_problem": ward.broker_problem, "notice": ward.notice, "gone": gone}
        rest |= {"is_bedside": ward.is_bedside, "has_token": self._has_token}
        if self._open_bed in shown and ward.clock() >= self._reasons_due_at:
            self._reasons_due_at = ward.clock() + REASONS_S
            rest["view"] = self._view(shown[self._open_bed])
            rest["strip"] = self._news_of_strip(shown[self._open_bed])
        # Tiles and pieces are encoded once, for all pages.
        return f'{{"beds":[{",".join(tiles)}],"pieces":[{",".join(pieces)}],{to_json(rest)[1:]}'

    def _view(self, bed: Bed) -> Fields:
        """The history is long and the trend is slow, so each is left out while the page has it."""
        now = self._ward.clock()
        view = self._reasons.of(bed, now)
        if self._history_sent != (bed, bed.alarms.revision):
            self._history_sent = bed, bed.alarms.revision
            view["history"] = bed.alarms.history()
        if now >= self._trend_due_at:
            self._trend_due_at = now + TREND_S
            view["trend"] = bed.trend.fields(time.time())
        self._ward.ask_for_history(bed, "trend")  # a day of it is large, so only for a bed that someone looks at
        return view

    def _news_of_strip(self, bed: Bed) -> Fields | None:
        """The open alarm's strip, if more of it has come. What the station missed, the device may have."""
        if self._open_alarm is None:
            return None
        strip, now = bed.strips.get(self._open_alarm), self._ward.clock()
        if not (strip and strip.is_whole) and now >= self._ask_device_at:
            self._ask_device_at = now + RESEND_S
            self._ward.ask_for_strip(bed, self._open_alarm)
        if strip is None or strip.samples == self._strip_samples:
            return None
        self._strip_samples = strip.samples
        return {"id": self._open_alarm, **strip.fields()}
