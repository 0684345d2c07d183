"""A board on Wi-Fi: one that serves TCP, and one that sends datagrams."""

import socket
from contextlib import suppress
from urllib.parse import urlsplit

from edge.errors import InputError
from firmware_sim.links.base import Link

_MAX_UNSENT_BYTES = 65_536
_DATAGRAM_BYTES = 60_000


def _address(name: str, kind: socket.SocketKind) -> tuple[socket.AddressFamily, tuple[str, int]]:
    try:
        url = urlsplit(name)
        if url.hostname and url.port is not None:
            family, _, _, _, address = socket.getaddrinfo(url.hostname, url.port, type=kind)[0]
            return family, (str(address[0]), url.port)
    except (ValueError, OSError):
        pass
    raise InputError(f"{name} is not an address: give one as in {name[:3]}://127.0.0.1:3333")


class TcpLink(Link):
    """Unplugging is a board that has left the network: its connection falls silent, and is never closed."""

    def __init__(self, name: str) -> None:
        family, address = _address(name, socket.SOCK_STREAM)
        try:
            self._server = socket.create_server(address, family=family)
        except OSError as error:
            raise InputError(f"cannot serve {name} ({error.strerror}): choose another --link") from None
        self._server.setblocking(False)
        self.name = f"{name.rpartition(':')[0]}:{self._server.getsockname()[1]}"  # port 0 is any that is free
        self._client: socket.socket | None = None
        self._forgotten: socket.socket | None = None
        self._unsent = bytearray()

    @property
    def is_backed_up(self) -> bool:
        return bool(self._unsent)

    @property
    def has_reader(self) -> bool:
        if self._client is None:
            with suppress(OSError):
                self._client = self._server.accept()[0]
                self._client.setblocking(False)
                self._client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        return self._client is not None

    def plug(self) -> None:
        pass

    def unplug(self) -> None:
        if self._client:
            if self._forgotten:
                self._forgotten.close()
            self._forgotten, self._client = self._client, None
        self._unsent.clear()

    def read(self) -> bytes:
        try:
            if self._client and (data := self._client.recv(4096)):
                return data
        except BlockingIOError:
            return b""
        except OSError:
            pass
        self._hang_up()
        return b""

    def write(self, data: bytes) -> None:
        if self._client:
            if len(self._unsent) < _MAX_UNSENT_BYTES:
                self._unsent += data
            try:
                del self._unsent[: self._client.send(self._unsent)]
            except BlockingIOError:
                pass
            except OSError:
                self._hang_up()

    def close(self) -> None:
        if self._forgotten:
            self._forgotten.close()
        self._server.close()

    def _hang_up(self) -> None:
        if self._client:
            self._client.close()
        self._client = None
        self._unsent.clear()


class UdpLink(Link):
    """It sends whether or not anyone listens, and from a new port after each restart."""

    is_two_way = False
    has_reader = True

    def __init__(self, name: str) -> None:
        self.name = name
        self._family, self._address = _address(name, socket.SOCK_DGRAM)

    def plug(self) -> None:
        self._socket = socket.socket(self._family, socket.SOCK_DGRAM)

    def unplug(self) -> None:
        self._socket.close()

    def write(self, data: bytes) -> None:
        for first in range(0, len(data), _DATAGRAM_BYTES):
            with suppress(OSError):
                self._socket.sendto(data[first : first + _DATAGRAM_BYTES], self._address)
