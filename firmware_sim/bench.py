"""A simulated sensor on its link to the monitor, kept to time by a thread of its own."""

import random
import threading
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from firmware_sim.boards import make_board, sensor_for
from firmware_sim.links import make_link
from firmware_sim.links.base import Link
from firmware_sim.rhythms import check_range
from firmware_sim.scenario import Scenario
from firmware_sim.wired_board import WiredBoard

__all__ = ["Bench", "capture", "serve"]

_TICK_S = 0.016  # a USB serial chip passes on its bytes about this often
_MAX_RECEIVED_BYTES = 4096
_MAX_PACKETS_A_TICK = 64
_MISREAD = bytes(0x80 | (byte * 37 + 11) % 128 if byte % 3 else 0 for byte in range(256))


class Bench:
    """Use it in a `with` block. Nothing plays until a program opens the link, so that it misses none of the start."""

    def __init__(
        self,
        wired: WiredBoard,
        link: Link | str | Path,
        speed: float = 1,
        strict_baud: bool = False,
        packet_s: float | None = None,
        loss: float = 0,
    ) -> None:
        check_range("speed", speed, 0.01, 1000)
        check_range("packet-s", packet_s, 0, 5)
        check_range("loss", loss, 0, 1)
        self.link = link if isinstance(link, Link) else make_link(str(link), wired.board)
        self.board = wired.board
        self.received = b""  # the latest bytes that the board was sent
        self.silent = False  # while set, the link stays but nothing comes from it
        self.loss = loss  # the share of packets that never arrive
        wired.loses_bytes = not self.link.loses_packets
        self._wired, self._speed, self._strict_baud = wired, speed, strict_baud
        self._packet_s = self.link.packet_s if packet_s is None else packet_s
        self._packet, self._packet_due_s = b"", self._packet_s
        self._chance = random.Random(0)
        self._is_plugged = False
        self._pulled = False
        self._opened_at: float | None = None
        self._listening = False
        self._started_at: float | None = None
        self._failure: Exception | None = None
        self._cable = threading.Lock()
        self._stopping, self._done = threading.Event(), threading.Event()
        self._thread = threading.Thread(target=self._run, name="board", daemon=True)

    def __enter__(self) -> "Bench":
        self._mind_cable()
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join()

    @property
    def t(self) -> float:
        """The patient's time in seconds, which starts with the board's first frame."""
        return self._wired.t

    def wait(self, timeout_s: float | None = None) -> bool:
        """Whether the scenario has ended. Raises what stopped the board, if anything did."""
        done = self._done.wait(timeout_s)
        if self._failure:
            raise self._failure
        return done

    def unplug(self) -> None:
        """Pulls the cable, or takes the sensor out of range. The patient's time goes on."""
        with self._cable:
            self._pulled = True
            self._mind_cable()

    def plug(self) -> None:
        """Brings the link back, with a board that has just been powered on."""
        with self._cable:
            self._pulled = False
            self._mind_cable()

    def _run(self) -> None:
        try:
            while not self._wired.ended and not self._stopping.is_set():
                with self._cable:
                    self._mind_cable()
                    self._listen()
                    behind = self._send()
                time.sleep(0.001 if behind else _TICK_S)
        except Exception as error:
            self._failure = error
        finally:
            if self._is_plugged and self._wired.ended:
                self.link.drain()
            self._stopping.set()
            self.unplug()
            self.link.close()
            self._done.set()

    def _mind_cable(self) -> None:
        wanted = self._wired.plugged and not self._pulled and not self._stopping.is_set()
        if wanted and not self._is_plugged:
            self.link.plug()
            self.board.reset(self._wired.now_s)
        elif self._is_plugged and not wanted:
            if not self._pulled:
                self.link.drain()
            self.link.unplug()
            self._opened_at, self._listening = None, False
        self._is_plugged = wanted

    def _listen(self) -> None:
        if not self._is_plugged:
            return
        if not self.link.has_reader:
            self._opened_at, self._listening = None, False
        elif not self._listening:
            now = time.monotonic()
            self._opened_at = self._opened_at or now
            if now < self._opened_at + self.link.settle_s:
                return
            self._listening = True
            self._started_at = self._started_at or now
            if self.board.resets_on_open:
                self.board.reset(self._wired.now_s)
            if not self.link.is_two_way:
                self.board.start_on_ecg(self._wired.now_s)
        if (heard := self.link.read()) and self._is_understood:
            self.received = (self.received + heard)[-_MAX_RECEIVED_BYTES:]
            self.board.receive(heard, self._wired.now_s)

    def _send(self) -> bool:
        """Sends what is due, and says whether more is."""
        if self._started_at is None:
            return False
        if self._is_plugged and self.link.is_backed_up and self._speed > 1:  # then the reader sets the limit
            self.link.write(b"")
            return True
        due_s = (time.monotonic() - self._started_at) * self._speed
        plugged = self._wired.plugged
        for _ in range(_MAX_PACKETS_A_TICK if self._packet_s else 1):  # late packets keep their size, and their fate
            self._packet += self._wired.advance(min(due_s, self._packet_due_s) if self._packet_s else due_s)
            if self._wired.now_s < self._packet_due_s - 1e-6 and not self._wired.ended:
                break
            self._send_packet()
            if self._wired.ended or self._wired.plugged != plugged:
                break
        return self._wired.now_s < due_s - 1e-6

    def _send_packet(self) -> None:
        packet, self._packet = self._packet, b""
        self._packet_due_s += self._packet_s
        loss = self.loss + (self._wired.loss if self.link.loses_packets else 0)
        if self._listening and not self.silent and not (packet and self._chance.random() < loss):
            self.link.write(packet if self._is_understood else packet.translate(_MISREAD))

    @property
    def _is_understood(self) -> bool:
        return not self._strict_baud or self.link.baud_matches


@contextmanager
def serve(
    patient: Scenario | str | Path,
    protocol: str | None,
    link: Link | str | Path,
    *,
    variant: str | None = None,
    fs: float | None = None,
    gain: float | None = None,
    speed: float = 1,
    loop: bool = False,
    strict_baud: bool = False,
    packet_s: float | None = None,
    loss: float = 0,
) -> Iterator[Bench]:
    """Acts as a board at `link` for the length of a `with` block. The options are those of `vigil sim`."""
    name = link.name if isinstance(link, Link) else str(link)
    wired = WiredBoard(patient, sensor_for(name, protocol, variant, fs, gain), loop=loop)
    with closing(wired), Bench(wired, link, speed, strict_baud, packet_s, loss) as bench:
        yield bench
    bench.wait()


def capture(
    patient: Scenario | str | Path,
    protocol: str,
    *,
    variant: str | None = None,
    fs: float | None = None,
    gain: float | None = None,
) -> bytes:
    """The bytes that a started board sends, all at once."""
    with closing(WiredBoard(patient, make_board(protocol, variant, fs, gain))) as wired:
        return b"".join(wired.capture())
