"""An MQTT broker inside this process, for this machine alone."""

import asyncio
import logging
import threading
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import partial

from amqtt.broker import Broker

from firmware_sim.demo.desk import LOOPBACK

_CONFIG = {
    # The socket is ours, so that the system can pick its port.
    "listeners": {"default": {"type": "external"}},
    "plugins": {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}},
}


class _Subscriptions(dict[str, object]):
    """amqtt awaits while it goes through these for a new client, and would drop that one if another subscribed."""

    def __iter__(self) -> Iterator[str]:
        return iter(list(self.keys()))


@contextmanager
def embedded_broker() -> Iterator[int]:
    """Yields the broker's port."""
    logging.getLogger("amqtt").setLevel(logging.CRITICAL)  # it logs each client's leaving as an error
    port: Future[int] = Future()
    stopping = threading.Event()
    thread = threading.Thread(target=lambda: asyncio.run(_serve(port, stopping)), name="broker", daemon=True)
    thread.start()
    try:
        yield port.result()
    finally:
        stopping.set()
        thread.join(timeout=5)


async def _attend(broker: Broker, reader: asyncio.StreamReader, writer: asyncio.StreamWriter) -> None:
    # amqtt raises when a client leaves before it is answered, as each of ours does after trying MQTT 5.
    try:
        with suppress(OSError, asyncio.CancelledError):
            await broker.stream_connected(reader, writer, "default")
    finally:
        writer.transport.abort()  # amqtt leaves it open after a greeting in MQTT 5


async def _serve(port: Future[int], stopping: threading.Event) -> None:
    try:
        broker = Broker(_CONFIG)
        vars(broker)["_subscriptions"] = _Subscriptions()
        await broker.start()
        server = await asyncio.start_server(partial(_attend, broker), LOOPBACK, 0)
    except Exception as error:
        port.set_exception(error)
        return
    port.set_result(server.sockets[0].getsockname()[1])
    while not stopping.is_set():
        await asyncio.sleep(0.1)
    server.close()
    await broker.shutdown()
