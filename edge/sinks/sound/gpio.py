"""A buzzer and a button on a Raspberry Pi's header. Each opens its pin when it is first played."""

import contextlib
import functools
import os
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from edge.errors import missing_extra
from edge.sinks.sound.outputs import TICK_S, Output, SoundError
from edge.sinks.sound.tones import Tone

_DEVICES = Path("/dev")
_HEADER_LABELS = ("pinctrl-rp1", "pinctrl-bcm2711", "pinctrl-bcm2835")  # a Pi 5, a Pi 4, and those before


class _OnPin(Output):
    def __init__(self, pin: int) -> None:
        self._pin = pin
        self._device: Any = None

    def close(self) -> None:
        device, self._device = self._device, None
        if device:
            with self._explained():
                device.close()

    @contextlib.contextmanager
    def _explained(self) -> Iterator[None]:
        if sys.platform != "linux":
            raise SoundError(f"--{self.name} needs a Raspberry Pi's GPIO, which only Linux has")
        try:
            yield
        except Exception as error:  # each driver has errors of its own
            cure = "it takes a Raspberry Pi with lgpio, a free pin, and a user in the group 'gpio'"
            cause = missing_extra(error) or f"{error}; {cure}"
            raise SoundError(f"--{self.name} cannot use GPIO{self._pin}: {cause}") from None


class Buzzer(_OnPin):
    """An active one, which sounds while its pin is high."""

    name = "buzzer"

    def play(self, tones: list[Tone]) -> None:
        with self._explained():
            from gpiozero import Buzzer

            self._device = self._device or Buzzer(self._pin, pin_factory=_pins())
            self._device.value = bool(tones)
        time.sleep(TICK_S)

    def close(self) -> None:
        if self._device:
            with self._explained():
                self._device.off()
        super().close()


class Button(_OnPin):
    """Between the pin and ground. It acts on a press alone, so one that sticks silences nothing more."""

    name = "button"
    failure = "alarms cannot be acknowledged by the button"

    def __init__(self, pin: int, on_press: Callable[[], None]) -> None:
        super().__init__(pin)
        self._on_press = on_press

    @property
    def is_pressed(self) -> bool:
        return bool(self._device and self._device.is_pressed)

    def play(self, tones: list[Tone]) -> None:
        if self._device is None:
            with self._explained():
                from gpiozero import Button

                self._device = Button(self._pin, bounce_time=0.02, pin_factory=_pins())
                self._device.when_pressed = self._on_press
        time.sleep(10 * TICK_S)


def _pins() -> Any:
    """gpiozero's driver: that which the user has set, or else lgpio on the header's chip."""
    from gpiozero import Device

    return Device.pin_factory if Device.pin_factory or "GPIOZERO_PIN_FACTORY" in os.environ else _header()


@functools.cache
def _header() -> Any:
    """gpiozero goes by the chip's number, which a Pi 5's kernels have changed. Its label stays."""
    import lgpio
    from gpiozero.pins.lgpio import LGPIOFactory

    for number in sorted(int(path.name.removeprefix("gpiochip")) for path in _DEVICES.glob("gpiochip[0-9]*")):
        with contextlib.suppress(lgpio.error):
            handle = lgpio.gpiochip_open(number)
            label = lgpio.gpio_get_chip_info(handle)[3]
            lgpio.gpiochip_close(handle)
            if label in _HEADER_LABELS:
                return LGPIOFactory(chip=number)
    raise OSError("no GPIO chip that can be opened is a Pi's header")
