"""A board on the network: `tcp://` connects to it, and `udp://` listens for it."""

import errno
import re
import select
import socket
import time
from urllib.parse import urlsplit

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.live.transports.base import STALLED_AFTER_S, LinkError
from edge.sources.live.transports.boards import READ_TIMEOUT_S, BoardTransport, Link

_CONNECT_S = 2.0
_READ_BYTES = 65_536
_MAX_STRANGERS = 256
_BARE_LINE = re.compile(rb"[\t -~]+")

Address = tuple[str, int]


class _Network(BoardTransport):
    start_wait_s = 2.5

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        try:
            url = urlsplit(name)
            host, port = url.hostname or "", url.port
            host.encode("idna")
        except ValueError:
            host, port = "", None
        if not host or not port or url.username or url.path.strip("/") or url.query or url.fragment:
            raise InputError(
                f"{name} is not an address: give the board's, as in tcp://192.168.4.1:3333; or this computer's, as "
                "in udp://192.168.4.2:3333, or udp://0.0.0.0:3333 for all of its addresses"
            )
        self._address = host, port


def _cause(error: OSError) -> str:
    return error.strerror or str(error)


class Tcp(_Network):
    def open_link(self) -> Link:
        try:
            return _Stream(self.name, socket.create_connection(self._address, _CONNECT_S))
        except OSError as error:
            cure = "check the board's power and address, and that it is on this network"
            raise LinkError(f"cannot connect to {self.name} ({_cause(error)}): {cure}") from None


class _Stream(Link):
    reopen_after_s = STALLED_AFTER_S

    def __init__(self, name: str, connection: socket.socket) -> None:
        self._name = name
        self._socket = connection
        connection.settimeout(READ_TIMEOUT_S)

    def read(self) -> bytes:
        try:
            if data := self._socket.recv(_READ_BYTES):
                return data
        except TimeoutError:
            return b""
        except OSError as error:
            raise LinkError(f"the connection to {self._name} broke ({_cause(error)})") from None
        raise LinkError(f"{self._name} closed the connection")

    def write(self, data: bytes) -> None:
        try:
            self._socket.sendall(data)
        except OSError as error:
            raise LinkError(f"the connection to {self._name} broke ({_cause(error)})") from None

    def close(self) -> None:
        self._socket.close()


class Udp(_Network):
    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        self._sender = _OneSender()

    def open_link(self) -> Link:
        try:
            family, kind, _, _, address = socket.getaddrinfo(*self._address, type=socket.SOCK_DGRAM)[0]
            listener = socket.socket(family, kind)
            try:
                listener.bind(address)
            except OSError:
                listener.close()
                raise
        except OSError as error:
            is_taken = error.errno in (errno.EADDRINUSE, errno.EACCES)  # an address may yet come, as Wi-Fi joins
            cure = "stop what uses the port, or give another" if is_taken else "give this computer's own address"
            raise LinkError(f"cannot listen on {self.name} ({_cause(error)}): {cure}", is_refusal=is_taken) from None
        return _Datagrams(self.name, listener, self._sender)

    def describe(self) -> str:
        return super().describe() + (f" from {self._sender.address[0]}" if self._sender.address else "")

    def silence(self) -> str:
        if self._sender.is_kept and self._sender.address:
            others = ", and other senders are ignored" * self._sender.has_ignored
            return f"{self._sender.address[0]} sends nothing to {self.name}{others}: check the board's power and Wi-Fi"
        return f"nothing comes to {self.name}: check the address in the board's sketch, and this computer's firewall"


class _OneSender:
    """Keeps to the first sender whose datagrams hold frames, since another would be another person.

    A board that restarts may take a new port. One that was heard beside ours is not ours.
    """

    def __init__(self) -> None:
        self.address: Address | None = None
        self.is_kept = False
        self._heard_at_s = 0.0
        self._newcomers: set[Address] = set()  # since ours was last heard
        self._strangers: set[Address] = set()

    @property
    def has_ignored(self) -> bool:
        return bool(self._newcomers or self._strangers)

    def admits(self, address: Address, now_s: float) -> bool:
        is_gone = now_s - self._heard_at_s > STALLED_AFTER_S
        if self.address is None or (is_gone and address[0] == self.address[0] and address not in self._strangers):
            self.address = address
            self._newcomers.clear()
        if address != self.address:
            if len(self._newcomers) < _MAX_STRANGERS:
                self._newcomers.add(address)
            return False
        if self.is_kept and len(self._strangers) < _MAX_STRANGERS:
            self._strangers |= self._newcomers
        if self.is_kept:
            self._newcomers.clear()
        self._heard_at_s = now_s
        return True

    def pass_over(self) -> None:
        """It gave no frames, so the next in line has a turn."""
        if not self.is_kept and self._newcomers:
            self.address = self._newcomers.pop()
        elif not self.is_kept:
            self.address = None


class _Datagrams(Link):
    """It only listens: a board that waits for commands must be started some other way."""

    def __init__(self, name: str, listener: socket.socket, sender: _OneSender) -> None:
        self._name = name
        self._socket = listener
        listener.setblocking(False)
        self._sender = sender
        self._ends_lines = False  # a sketch may print each sample as a datagram, with no line end

    def read(self) -> bytes:
        datagrams: list[bytes] = []
        deadline_s = time.monotonic() + READ_TIMEOUT_S
        try:
            while select.select([self._socket], [], [], 0 if datagrams else READ_TIMEOUT_S)[0]:
                data, address = self._socket.recvfrom(_READ_BYTES)
                if data and self._sender.admits(address[:2], time.monotonic()):
                    self._ends_lines = self._ends_lines or not _BARE_LINE.fullmatch(data)
                    datagrams.append(data if self._ends_lines else data + b"\n")
                if time.monotonic() > deadline_s:
                    break
        except BlockingIOError:  # one with a bad checksum, which the system dropped after all
            pass
        except OSError as error:
            raise LinkError(f"cannot listen on {self._name} ({_cause(error)})") from None
        return b"".join(datagrams)

    def write(self, data: bytes) -> None:
        pass

    def note_frames(self) -> None:
        self._sender.is_kept = True

    def note_no_frames(self) -> None:
        self._sender.pass_over()
        self._ends_lines &= self._sender.is_kept

    def close(self) -> None:
        self._socket.close()
