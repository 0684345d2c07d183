"""One subscription to the broker, run by the event loop, that comes back by itself and knows when it lags.

Each second it asks the broker a question. The answer queues behind every message sent before it, so its age bounds
the age of all that we read. A broker that is frozen, or too far ahead of us, counts as lost.
"""

import asyncio
import contextlib
import secrets
import ssl
import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import Future
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from edge.mqtt.broker import KEEPALIVE_S, Broker
from edge.mqtt.refusals import HUNG_UP, UNSUPPORTED_VERSION, refusal_text
from edge.mqtt.topics import ROOT
from edge.station.bed import SILENT_S
from edge.station.payloads import MAX_PAYLOAD_BYTES
from edge.station.ward import CONNECTING

PROBE_S = 1.0
RETRY_S = 0.5
VERSION_WAIT_S = 1.5  # some older brokers, such as amqtt, never answer an MQTT 5 greeting
_TICK_S = 0.1
_BURST = 20  # messages read before others get a turn
_V5, _V311 = MQTTProtocolVersion.MQTTv5, MQTTProtocolVersion.MQTTv311
_NO_ANSWER = "it does not answer in time"


class Connection:
    def __init__(
        self,
        broker: Broker,
        topics: Sequence[str],
        qos: int,
        on_message: Callable[[MQTTMessage], None],
        on_connect: Callable[[], None] = lambda: None,
    ) -> None:
        self._broker = broker
        self._subscriptions = [(name, qos) for name in topics]
        self._deliver = on_message
        self._announce = on_connect
        self._problem: str | None = CONNECTING
        self._client: Client | None = None
        self._cause: str | None = None  # why this attempt must end
        self._is_greeted = False
        self._current_at = 0.0  # all that the broker had sent by then has been read
        self._asked_at: float | None = None
        self._messages = 0

    @property
    def problem(self) -> str | None:
        """None while all is well."""
        return self._problem or (self._worded(_NO_ANSWER) if self._is_behind else None)

    def publish(self, topic: str, payload: str) -> None:
        """Dropped if there is no connection: the caller repeats what matters."""
        if self._client and not self.problem and not self._client.want_write():
            self._client.publish(topic, payload, qos=1)

    async def run(self) -> None:
        while True:
            # Only MQTT 5 lets us refuse a huge message before it is sent to us.
            for protocol in (_V5, _V311):
                try:
                    cause = await self._converse(await self._dial(protocol), protocol)
                except ssl.SSLCertVerificationError as error:
                    cause = f"its certificate is not trusted: {error.verify_message}; check --mqtt-ca"
                except OSError as error:
                    cause = str(error.strerror or error)
                else:
                    if protocol == _V5 and not self._is_greeted:
                        continue
                break
            self._problem = self._worded(cause)
            await asyncio.sleep(RETRY_S)

    @property
    def _is_behind(self) -> bool:
        return time.monotonic() - self._current_at > SILENT_S

    def _worded(self, cause: str) -> str:
        return f"no broker at {self._broker} ({cause})"

    async def _dial(self, protocol: MQTTProtocolVersion) -> Client:
        client = self._broker.client(f"station{secrets.token_hex(8)}", protocol, reconnect=False)
        properties = None
        if protocol == _V5:
            properties = Properties(PacketTypes.CONNECT)  # type: ignore[no-untyped-call]
            properties.MaximumPacketSize = 4 * MAX_PAYLOAD_BYTES
            properties.ReceiveMaximum = 65535  # or a large ward's retained messages would overflow the broker's queue
        dialled: Future[Client] = Future()

        def dial() -> None:
            dialled.set_running_or_notify_cancel()
            try:
                client.connect(self._broker.host, self._broker.port, KEEPALIVE_S, properties=properties)
                dialled.set_result(client)
            except Exception as error:
                dialled.set_exception(error)

        threading.Thread(target=dial, name="dial", daemon=True).start()  # a slow look-up must not hold up the exit
        return await asyncio.wrap_future(dialled)

    async def _converse(self, client: Client, protocol: MQTTProtocolVersion) -> str:
        """Returns why the connection ended."""
        loop, connection = asyncio.get_running_loop(), client.socket()
        self._cause, self._is_greeted = None, False
        self._current_at = self._asked_at = started_at = time.monotonic()
        if connection is None:
            return "it hung up"
        client.on_connect, client.on_subscribe = self._on_connect, self._on_subscribe
        client.on_message, client.on_unsubscribe = self._on_message, self._on_answer
        client.on_socket_close = self._on_close
        loop.add_reader(connection, self._read, client)
        self._client = client
        try:
            while client.socket() and not self._cause:
                now = time.monotonic()
                if self._is_behind or (protocol == _V5 and not self._is_greeted and now > started_at + VERSION_WAIT_S):
                    return _NO_ANSWER
                if self._asked_at is None and now > self._current_at + PROBE_S:
                    self._asked_at = now
                    client.unsubscribe(f"{ROOT}/probe")
                if client.want_write():
                    client.loop_write()
                await asyncio.sleep(_TICK_S)
            return self._cause or ("the connection was lost" if self._is_greeted else HUNG_UP)
        finally:
            self._client = client.on_socket_close = None
            if client.socket():
                loop.remove_reader(connection)
                with contextlib.suppress(OSError):
                    if self._is_greeted:
                        client.disconnect()
                    connection.close()

    def _read(self, client: Client) -> None:
        for _ in range(_BURST):
            before = self._messages
            try:
                client.loop_read()
            except Exception:  # what answers may not be a broker, and paho raises many things at such bytes
                self._cause = "it sent something that is not MQTT"
                return
            if self._messages == before:
                break
        if isinstance(connection := client.socket(), ssl.SSLSocket) and connection.pending():
            asyncio.get_running_loop().call_soon(self._read, client)  # already decrypted, so the socket will not say

    def _on_connect(self, client: Client, userdata: Any, flags: Any, reason: ReasonCode, properties: Any) -> None:
        self._is_greeted = reason.value != UNSUPPORTED_VERSION
        if reason.is_failure:
            self._cause = refusal_text(reason)
        else:
            self._announce()
            client.subscribe(self._subscriptions)

    def _on_subscribe(self, client: Client, userdata: Any, mid: int, reasons: list[ReasonCode], _: Any) -> None:
        if any(reason.is_failure for reason in reasons):
            self._cause = f"it refuses to let us read {ROOT}/#: allow that in its access rules"
        else:
            self._problem = None
            self._on_answer()

    def _on_close(self, client: Client, userdata: Any, connection: Any) -> None:
        asyncio.get_running_loop().remove_reader(connection)

    def _on_answer(self, *_: Any) -> None:
        self._current_at, self._asked_at = self._asked_at or self._current_at, None

    def _on_message(self, client: Client, userdata: Any, message: MQTTMessage) -> None:
        self._messages += 1
        self._deliver(message)
