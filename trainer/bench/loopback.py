"""A Mosquitto of our own on loopback, and a subscriber that notes when each message came."""

import os
import shutil
import socket
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.enums import CallbackAPIVersion

from edge.errors import VigilError

HOST = "127.0.0.1"
_PATIENCE_S = 300  # a first start on a small board has to compile

Heard = list[tuple[float, MQTTMessage]]


def find_mosquitto() -> str | None:
    return shutil.which("mosquitto", path=os.pathsep.join([os.environ.get("PATH", ""), "/usr/sbin", "/usr/local/sbin"]))


def wait_for(condition: Callable[[], object], what: str) -> None:
    deadline = time.monotonic() + _PATIENCE_S
    while not condition():
        if time.monotonic() > deadline:
            raise VigilError(f"{what} did not happen in {_PATIENCE_S} s: try again when the machine is idle")
        time.sleep(0.01)


@contextmanager
def broker(program: str, folder: Path) -> Iterator[int]:
    """Yields its port."""
    with socket.socket() as probe:
        probe.bind((HOST, 0))
        port = probe.getsockname()[1]
    settings, log = folder / "mosquitto.conf", folder / "mosquitto.log"
    settings.write_text(f"listener {port} {HOST}\nallow_anonymous true\nset_tcp_nodelay true\n")
    with log.open("w") as output, subprocess.Popen([program, "-c", settings], stdout=output, stderr=output) as process:
        try:
            wait_for(lambda: " running" in log.read_text() or process.poll() is not None, "Mosquitto's start")
            if process.poll() is not None:
                raise VigilError(f"Mosquitto did not start ({' '.join(log.read_text().split())}): try again")
            yield port
        finally:
            process.kill()


@contextmanager
def subscriber(port: int) -> Iterator[Heard]:
    """Yields the growing list of messages, each with its `perf_counter` time."""
    heard: Heard = []
    subscribed: list[bool] = []
    client = Client(CallbackAPIVersion.VERSION2)
    client.on_subscribe = lambda *_: subscribed.append(True)
    client.on_message = lambda client, userdata, message: heard.append((time.perf_counter(), message))
    client.connect(HOST, port)
    client.subscribe("vigil/#", qos=1)
    client.loop_start()
    try:
        wait_for(lambda: subscribed, "The subscription")
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()
