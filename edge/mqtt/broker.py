"""A checked broker address with its credentials, and paho clients set up for it."""

import contextlib
import os
import re
import socket
import ssl
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, Self
from urllib.parse import SplitResult, unquote, urlsplit

from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from edge.errors import InputError
from edge.mqtt.options import PASSWORD_VARIABLE, USER_VARIABLE, BrokerOptions
from edge.small_files import read_small_text

DEFAULT_PORTS = {"mqtt": 1883, "mqtts": 8883}
KEEPALIVE_S = 5  # a dead peer is noticed within twice this


@dataclass(frozen=True, slots=True)
class Broker:
    """`str(broker)` is its URL without credentials, fit for messages."""

    host: str
    port: int
    user: str | None = None
    password: str | None = field(default=None, repr=False)
    tls: ssl.SSLContext | None = None

    @classmethod
    def from_options(cls, options: BrokerOptions) -> Self:
        """Check the URL and read every file, touching no network. Raises `InputError`."""
        url = _split_url(options.mqtt or "")
        user = options.mqtt_user or unquote(url.username or "") or os.environ.get(USER_VARIABLE) or None
        password = _password(options.mqtt_password_file, url)
        if password and not user:
            raise InputError(f"there is an MQTT password but no user: give --mqtt-user or set {USER_VARIABLE}")
        if url.scheme == "mqtt" and (options.mqtt_ca or options.mqtt_cert or options.mqtt_key):
            raise InputError("certificates were given, but mqtt:// is not encrypted: use mqtts://")
        tls = _tls_context(options) if url.scheme == "mqtts" else None
        return cls(url.hostname or "", url.port or DEFAULT_PORTS[url.scheme], user, password, tls)

    def __str__(self) -> str:
        host = f"[{self.host}]" if ":" in self.host else self.host
        return f"{'mqtts' if self.tls else 'mqtt'}://{host}:{self.port}"

    def client(
        self, client_id: str, protocol: MQTTProtocolVersion = MQTTProtocolVersion.MQTTv311, *, reconnect: bool = True
    ) -> Client:
        """A client with version 2 callbacks, not yet connected."""
        client = Client(CallbackAPIVersion.VERSION2, client_id, protocol=protocol, reconnect_on_failure=reconnect)
        if self.user:
            client.username_pw_set(self.user, self.password)
        if self.tls:
            client.tls_set_context(self.tls)
        client.reconnect_delay_set(1, 2)
        client.on_socket_open = _send_at_once
        return client


def _send_at_once(client: Client, userdata: object, connection: Any) -> None:
    # Nagle's algorithm would hold an alarm back for up to 40 ms behind a wave.
    with contextlib.suppress(OSError):
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


def _split_url(text: str) -> SplitResult:
    with contextlib.suppress(ValueError):
        url = urlsplit(text.strip())
        host = url.hostname or ""
        host.encode("idna")
        is_bare = url.path in ("", "/") and not url.query and not url.fragment
        if url.scheme in DEFAULT_PORTS and re.fullmatch(r"[\w.:%-]+", host) and url.port != 0 and is_bare:
            return url
    shown = re.sub(r"(?s)^(\w+://)?.*@", r"\1***@", text).partition("?")[0][:100]
    raise InputError(f"{shown!r} is not a broker URL: write mqtt://HOST[:PORT] or mqtts://HOST[:PORT]")


def _password(file: Path | None, url: SplitResult) -> str | None:
    if file is None:
        return unquote(url.password or "") or os.environ.get(PASSWORD_VARIABLE) or None
    lines = [line for line in read_small_text(file, "password file").splitlines() if line.strip()]
    if len(lines) != 1:
        raise InputError(f"the password file {file} must hold the password alone, on one line")
    return lines[0]


def _tls_context(options: BrokerOptions) -> ssl.SSLContext:
    def refuse_passphrase() -> NoReturn:
        raise InputError("the client key has a passphrase: save it without one, readable by this user alone")

    if options.mqtt_key and not options.mqtt_cert:
        raise InputError("--mqtt-key needs its certificate: give --mqtt-cert too")
    try:
        context = ssl.create_default_context(cafile=options.mqtt_ca)
    except OSError as error:
        raise InputError(f"cannot use --mqtt-ca {options.mqtt_ca} ({error.strerror}): give a PEM file") from None
    if options.mqtt_cert:
        try:
            context.load_cert_chain(options.mqtt_cert, options.mqtt_key, refuse_passphrase)
        except OSError as error:
            cure = "give a PEM certificate, and its key with --mqtt-key"
            raise InputError(f"cannot use --mqtt-cert {options.mqtt_cert} ({error.strerror}): {cure}") from None
    return context
