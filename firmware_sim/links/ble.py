"""A Polar H10 in range of a simulated BlueZ. Unplugging is the wearer walking away."""

from contextlib import suppress
from queue import Empty

from firmware_sim.boards.polar import PACKET_BYTES
from firmware_sim.links.base import Link
from firmware_sim.links.bluez import Bluez

DEFAULT_ID = "A1B2C3D4"


class BleLink(Link):
    """It has a BlueZ of its own, unless it is given one to share with other straps."""

    packet_s = 0.0  # the strap makes its own packets

    def __init__(self, name: str, bluez: Bluez | None = None) -> None:
        strap_id = name.partition(":")[2] or DEFAULT_ID
        self.name = f"ble:{strap_id}"
        self._owns_bluez = bluez is None
        self._bluez = bluez or Bluez()
        self.strap = self._bluez.add(f"Polar H10 {strap_id}")

    @property
    def variables(self) -> dict[str, str]:
        return {"DBUS_SYSTEM_BUS_ADDRESS": self._bluez.address}

    @property
    def has_reader(self) -> bool:
        return self.strap.is_connected

    def plug(self) -> None:
        self._bluez.call(self.strap.set_range, True)

    def unplug(self) -> None:
        self._bluez.call(self.strap.set_range, False)

    def read(self) -> bytes:
        with suppress(Empty):
            return self.strap.commands.get_nowait()
        return b""

    def write(self, data: bytes) -> None:
        for first in range(0, len(data), PACKET_BYTES):
            self._bluez.call(self.strap.data.notify, data[first : first + PACKET_BYTES])

    def close(self) -> None:
        if self._owns_bluez:
            self._bluez.close()
