"""As much of BlueZ as a Bluetooth LE client uses, on a private D-Bus, with Polar's sensors for devices.

A program finds it through DBUS_SYSTEM_BUS_ADDRESS. No radio and no real service is touched.
"""

import asyncio
import subprocess
import tempfile
import threading
from collections.abc import Callable, Coroutine
from contextlib import ExitStack
from pathlib import Path
from queue import SimpleQueue
from typing import Any, TypeVar
from xml.sax.saxutils import escape

from dbus_fast import Message, MessageType, Variant
from dbus_fast.aio import MessageBus

from edge.errors import VigilError

Result = TypeVar("Result")

_ADAPTER = "/org/bluez/hci0"
_OBJECTS = "org.freedesktop.DBus.ObjectManager"
_HEART_RATE = "0000180d-0000-1000-8000-00805f9b34fb"
_MEASUREMENT = "fb005c8{}-02e7-f387-1cad-8acd2d8df0c8"
_ADVERTISE_EVERY_S = 0.1
_START_ECG, _STOP_ECG = b"\x02\x00", b"\x03\x00"
_NOT_SUPPORTED, _ALREADY_IN_STATE = 3, 6
_SIGNATURES = {bool: "b", int: "n", str: "s", bytes: "ay", list: "as"}
_BUS_SETTINGS = """<busconfig><listen>unix:path={}</listen><auth>EXTERNAL</auth><policy context="default">
<allow own="*"/><allow send_destination="*"/><allow receive_sender="*"/></policy></busconfig>"""


def _variants(properties: dict[str, Any]) -> dict[str, Variant]:
    paths = ("Adapter", "Device", "Service")
    return {key: Variant("o" if key in paths else _SIGNATURES[type(one)], one) for key, one in properties.items()}


class _Object:
    def __init__(self, bluez: "Bluez", path: str, interface: str, **properties: Any) -> None:
        self.bluez, self.path, self.interface, self.properties = bluez, path, f"org.bluez.{interface}", properties

    @property
    def described(self) -> dict[str, dict[str, Variant]]:
        return {self.interface: _variants(self.properties)}

    def appear(self) -> None:
        self.bluez.objects[self.path] = self
        self.bluez.emit("/", _OBJECTS, "InterfacesAdded", "oa{sa{sv}}", [self.path, self.described])

    def vanish(self) -> None:
        if self.bluez.objects.pop(self.path, None):
            self.bluez.emit("/", _OBJECTS, "InterfacesRemoved", "oas", [self.path, [self.interface]])

    def change(self, **properties: Any) -> None:
        self.properties |= properties
        body = [self.interface, _variants(properties), []]
        self.bluez.emit(self.path, "org.freedesktop.DBus.Properties", "PropertiesChanged", "sa{sv}as", body)

    def answer(self, method: str, arguments: list[Any]) -> str | None:
        """The name of an error, if there is one."""
        return "NotSupported"


class _Adapter(_Object):
    scans = 0

    def answer(self, method: str, arguments: list[Any]) -> str | None:
        self.scans += {"StartDiscovery": 1, "StopDiscovery": -1}.get(method, 0)
        return None


class _Characteristic(_Object):
    on_write: Callable[[bytes], None] | None = None

    def notify(self, value: bytes) -> None:
        if self.properties["Notifying"]:
            self.change(Value=value)

    def answer(self, method: str, arguments: list[Any]) -> str | None:
        if method in ("StartNotify", "StopNotify"):
            self.change(Notifying=method == "StartNotify")
        elif method == "WriteValue" and self.on_write:
            asyncio.get_running_loop().call_soon(self.on_write, bytes(arguments[0]))
        else:
            return "NotSupported"
        return None


class Strap(_Object):
    """The radio and the control point. What it is told to measure goes into `commands`."""

    def __init__(self, bluez: "Bluez", name: str, address: str, has_ecg: bool) -> None:
        path = f"{_ADAPTER}/dev_{address.replace(':', '_')}"
        state = {"Connected": False, "ServicesResolved": False, "Paired": False, "UUIDs": [_HEART_RATE], "RSSI": -60}
        super().__init__(bluez, path, "Device1", Address=address, Name=name, Alias=name, Adapter=_ADAPTER, **state)
        self.commands: SimpleQueue[bytes] = SimpleQueue()
        self.is_in_range = self.is_measuring = False
        self._has_ecg = has_ecg
        self._service = _Object(bluez, f"{path}/service0010", "GattService1", UUID=_MEASUREMENT.format(0), Device=path)
        self.control = self._characteristic(1, ["read", "write", "indicate"])
        self.data = self._characteristic(2, ["notify"])
        self.control.on_write = self._obey

    @property
    def is_connected(self) -> bool:
        return bool(self.properties["Connected"])

    def set_range(self, is_in_range: bool) -> None:
        self.is_in_range = is_in_range
        if not is_in_range:
            self._disconnect()

    def advertise(self) -> None:
        if self.is_in_range and not self.is_connected:
            if self.path in self.bluez.objects:
                self.change(RSSI=-121 - self.properties["RSSI"])
            else:
                self.appear()

    def stop_measuring(self) -> None:
        """By itself, as when it is taken off."""
        self._measure(_STOP_ECG)
        self.control.notify(b"\x01\x00")

    def answer(self, method: str, arguments: list[Any]) -> str | None:
        if method == "Disconnect":
            self._disconnect()
        elif method != "Connect" or not self.is_in_range:
            return "Failed"
        else:
            self.change(Connected=True)
            for part in (self._service, self.control, self.data):
                part.appear()
            self.change(ServicesResolved=True, UUIDs=[_HEART_RATE, _MEASUREMENT.format(0)])
        return None

    def _characteristic(self, number: int, flags: list[str]) -> _Characteristic:
        service, uuid = self._service.path, _MEASUREMENT.format(number)
        state = {"UUID": uuid, "Service": service, "Flags": flags, "Value": b"", "Notifying": False}
        return _Characteristic(self.bluez, f"{service}/char001{number}", "GattCharacteristic1", **state)

    def _obey(self, command: bytes) -> None:
        code = _NOT_SUPPORTED if not self._has_ecg or command[:2] not in (_START_ECG, _STOP_ECG) else 0
        if not code and self.is_measuring == (command[:2] == _START_ECG):
            code = _ALREADY_IN_STATE
        if not code:
            self._measure(command)
        self.control.notify(b"\xf0" + command[:2] + bytes([code, 0]))

    def _measure(self, command: bytes) -> None:
        self.is_measuring = command[:2] == _START_ECG
        self.commands.put(command)

    def _disconnect(self) -> None:
        if self.is_connected:
            if self.is_measuring:
                self._measure(_STOP_ECG)
            self.control.properties["Notifying"] = self.data.properties["Notifying"] = False
            self.change(ServicesResolved=False, Connected=False)
            for part in (self.data, self.control, self._service):
                part.vanish()


class Bluez:
    """It runs on a thread of its own. Other threads act on its objects through `call`."""

    def __init__(self) -> None:
        self.objects: dict[str, _Object] = {}
        self._straps: list[Strap] = []
        with ExitStack() as parts:
            self.address = _start_bus(parts)
            self._loop = asyncio.new_event_loop()
            parts.callback(self._loop.close)
            thread = threading.Thread(target=self._loop.run_forever, name="bluez", daemon=True)
            thread.start()
            parts.callback(thread.join)
            parts.callback(self._loop.call_soon_threadsafe, self._loop.stop)
            self._run(self._start())
            parts.callback(lambda: self._run(self._stop()))
            self._parts = parts.pop_all()

    def close(self) -> None:
        self._parts.close()

    def add(self, name: str, *, has_ecg: bool = True) -> Strap:
        """It starts out of range."""
        self._straps.append(Strap(self, name, f"A0:9E:1A:00:00:{len(self._straps):02X}", has_ecg))
        return self._straps[-1]

    def power(self, is_on: bool) -> None:
        self.call(lambda: self._adapter.change(Powered=is_on))

    def call(self, function: Callable[..., Result], *arguments: Any) -> Result:
        async def called() -> Result:
            return function(*arguments)

        return self._run(called())

    def emit(self, path: str, interface: str, member: str, signature: str, body: list[Any]) -> None:
        self._bus.send(Message.new_signal(path, interface, member, signature, body))

    def _run(self, work: Coroutine[Any, Any, Result]) -> Result:
        return asyncio.run_coroutine_threadsafe(work, self._loop).result()

    async def _start(self) -> None:
        self._bus = await MessageBus(self.address).connect()
        self._bus.add_message_handler(self._answer)
        self._adapter = _Adapter(self, _ADAPTER, "Adapter1", Powered=True, Roles=["central"])
        self._adapter.appear()
        await self._bus.request_name("org.bluez")
        self._advertising = asyncio.create_task(self._advertise())

    async def _stop(self) -> None:
        self._advertising.cancel()
        self._bus.disconnect()
        disconnecting = self._bus.wait_for_disconnect()  # type: ignore[no-untyped-call]
        await asyncio.gather(self._advertising, disconnecting, return_exceptions=True)

    async def _advertise(self) -> None:
        while True:
            for strap in self._straps if self._adapter.scans > 0 else ():
                strap.advertise()
            await asyncio.sleep(_ADVERTISE_EVERY_S)

    def _answer(self, call: Message) -> Message | None:
        if call.message_type != MessageType.METHOD_CALL:
            return None
        if call.member == "GetManagedObjects":
            everything = {path: one.described for path, one in self.objects.items()}
            return Message.new_method_return(call, "a{oa{sa{sv}}}", [everything])
        if (target := self.objects.get(call.path or "")) is None:
            return Message.new_error(call, "org.freedesktop.DBus.Error.UnknownObject", "no such object")
        if error := target.answer(call.member or "", call.body):
            return Message.new_error(call, f"org.bluez.Error.{error}", error)
        return Message.new_method_return(call)


def _start_bus(parts: ExitStack) -> str:
    folder = Path(parts.enter_context(tempfile.TemporaryDirectory(prefix="vigil-bus-")))
    (folder / "bus.conf").write_text(_BUS_SETTINGS.format(escape(str(folder / "bus"))))
    command = ["dbus-daemon", f"--config-file={folder / 'bus.conf'}", "--nofork", "--print-address"]
    try:
        # In a session of its own, so that Ctrl-C leaves it for us to end, after the strap.
        daemon = subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, start_new_session=True)
    except OSError:
        raise VigilError("a simulated strap needs Linux and dbus-daemon: install the package dbus") from None
    parts.enter_context(daemon)
    parts.callback(daemon.terminate)
    if not (daemon.stdout and daemon.stdout.readline()):
        raise VigilError(f"dbus-daemon cannot serve a bus in {folder}: set TMPDIR to a folder with a short name")
    return f"unix:path={folder / 'bus'}"
