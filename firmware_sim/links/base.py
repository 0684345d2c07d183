"""What the bench needs of the way to the monitor."""

from abc import ABC, abstractmethod
from typing import ClassVar


class Link(ABC):
    """It starts unplugged, and none of its methods waits for the monitor."""

    name: str  # as `vigil run` takes it
    packet_s: ClassVar[float] = 0.04  # how long the sensor gathers before it sends, unless told otherwise
    loses_packets: ClassVar[bool] = True  # and not single bytes
    is_two_way: ClassVar[bool] = True
    settle_s: ClassVar[float] = 0.0  # from when the monitor comes until it listens

    @property
    def variables(self) -> dict[str, str]:
        """What the monitor needs in its environment."""
        return {}

    @property
    def is_backed_up(self) -> bool:
        return False

    @property
    def baud_matches(self) -> bool:
        return True

    @property
    @abstractmethod
    def has_reader(self) -> bool: ...

    @abstractmethod
    def plug(self) -> None: ...

    @abstractmethod
    def unplug(self) -> None: ...

    @abstractmethod
    def write(self, data: bytes) -> None: ...

    def read(self) -> bytes:
        return b""

    def drain(self) -> None:  # noqa: B027 - most have nothing to wait for
        """Gives the monitor a moment to take what was sent."""

    def close(self) -> None:  # noqa: B027
        """After the last `unplug`."""
