"""The ways from a simulated sensor to the monitor. Each is imported when named, since some need an extra."""

from pathlib import Path

from edge.errors import InputError
from edge.sources.names import scheme_of
from firmware_sim.boards.base import Board
from firmware_sim.links.base import Link


def make_link(name: str, board: Board) -> Link:
    """`name` is as `vigil run` takes it."""
    match scheme_of(name):
        case "tcp":
            from firmware_sim.links.network import TcpLink

            return TcpLink(name)
        case "udp":
            from firmware_sim.links.network import UdpLink

            return UdpLink(name)
        case "lsl":
            from firmware_sim.links.lsl import LslLink

            return LslLink(name, board.fs, board.inputs[: board.leads] if board.leads > 1 else ["ECG"])
        case "ble":
            from firmware_sim.links.ble import BleLink

            return BleLink(name)
    try:
        from firmware_sim.links.terminal import TerminalLink
    except ModuleNotFoundError:
        raise InputError("Windows has no pseudo-terminals: give --link tcp://127.0.0.1:3333") from None
    return TerminalLink(Path(name), board.baud)
