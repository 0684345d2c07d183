"""`ble:`, a Polar H10 over Bluetooth LE."""

import asyncio
import contextlib
import logging
import time
from collections.abc import Iterable

from bleak import BleakAdapter, BleakClient, BleakScanner
from bleak.backends.device import BLEDevice
from bleak.exc import BleakBluetoothNotAvailableError, BleakDBusError, BleakError

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.boards import polar
from edge.sources.live.backlog import Arrival
from edge.sources.live.transports.base import STALLED_AFTER_S, Closed, LinkError, Transport
from edge.sources.text import quoted

log = logging.getLogger(__name__)

SCAN_S = 3.0  # a strap advertises about once a second
_CONNECT_S = 15.0
_ANSWER_S = 5.0
_FIRST_PACKET_S = 30.0  # a strap is connected well before its ECG has settled
_POLL_S = 0.1
_HEART_RATE_SERVICE = "0000180d-0000-1000-8000-00805f9b34fb"
_WEAR_IT = "wet its electrodes and wear it, and close any app that is connected to it"
_UNAVAILABLE = {
    "POWERED_OFF": "Bluetooth is off: turn it on",
    "NO_BLUETOOTH": "this computer has no Bluetooth: plug in an adapter",
    "NO_BLE_CENTRAL_ROLE": "this computer's Bluetooth lacks Low Energy: plug in an adapter that has it",
}


class Ble(Transport):
    """Once it has chosen a strap it keeps to that one's address, since another would be on another person."""

    start_wait_s = 12.0
    retry_s = 0.5
    usual_hz = polar.NOMINAL_HZ

    def __init__(self, name: str, options: SourceOptions) -> None:
        super().__init__(name, options)
        logging.getLogger("bleak").setLevel(logging.ERROR)  # we name each failure ourselves
        self._wanted = name.partition(":")[2].removeprefix("//").strip()
        self._decoder = polar.PolarH10(name, options, self.tally)
        self._strap: BLEDevice | None = None
        self._heard_at_s: float | None = None
        self._runner = asyncio.Runner()  # one loop for the whole run, as bleak asks

    def describe(self) -> str:
        return _label(self._strap) if self._strap else "a strap"

    def serve(self) -> None:
        try:
            self._runner.run(self._until_closing())
        except BleakBluetoothNotAvailableError as error:
            denied = "this program may not use Bluetooth: allow it in the system's settings"
            raise LinkError(_UNAVAILABLE.get(error.reason.name, denied)) from None
        except (BleakError, OSError, EOFError) as error:
            is_absent = isinstance(error, BleakDBusError) and "ServiceUnknown" in error.dbus_error
            if is_absent or isinstance(error, FileNotFoundError | ConnectionRefusedError):
                raise LinkError("Bluetooth is off, as its service is not running: install and start bluez") from None
            raise LinkError(f"cannot connect to {self.describe()} ({error or 'no answer'}): bring it nearer") from None

    def close(self) -> None:
        self._runner.close()

    async def _until_closing(self) -> None:
        work = asyncio.create_task(self._visit())
        while not (await asyncio.wait([work], timeout=_POLL_S))[0]:
            if self.closing.is_set():
                work.cancel()
                await asyncio.gather(work, return_exceptions=True)
                raise Closed
        work.result()

    async def _visit(self) -> None:
        device = await (self._find_again(self._strap) if self._strap else self._choose())
        if self._strap is None:
            self._strap = device
            log.warning("%s: keeping to %s", self.name, _label(device))
        async with BleakClient(device, timeout=_CONNECT_S) as client:
            if not client.services.get_service(polar.SERVICE):
                raise InputError(_has_no_ecg([device]))
            try:
                await self._stream(client)
            finally:  # or it would go on measuring, and drain its battery
                with contextlib.suppress(BleakError, TimeoutError):
                    await asyncio.wait_for(client.write_gatt_char(polar.CONTROL, polar.STOP, response=True), 1)

    async def _stream(self, client: BleakClient) -> None:
        messages: asyncio.Queue[bytes] = asyncio.Queue()
        self._decoder.restart()
        self._heard_at_s = None
        await client.start_notify(polar.CONTROL, lambda _, data: messages.put_nowait(bytes(data)))
        await client.start_notify(polar.DATA, lambda _, data: self._take(bytes(data)))
        await client.write_gatt_char(polar.CONTROL, polar.START, response=True)
        began_at_s, is_started = time.monotonic(), False
        while client.is_connected:
            while not messages.empty():
                is_started |= self._starts(messages.get_nowait())
            now_s, heard_at_s = time.monotonic(), self._heard_at_s
            patience_s = STALLED_AFTER_S if heard_at_s else _FIRST_PACKET_S if is_started else _ANSWER_S
            if now_s - (heard_at_s or began_at_s) > patience_s:
                raise LinkError(f"{self.describe()} sends no ECG: bring it nearer, and check its battery")
            await asyncio.sleep(_POLL_S)
        raise LinkError(f"{self.describe()} has gone out of range, or was taken off")

    def _starts(self, message: bytes) -> bool:
        """Whether this, from the control point, says that the ECG is running. Raises if it says otherwise."""
        assert self._strap
        code = polar.start_code(message)
        if code in polar.NO_ECG_CODES:
            raise InputError(_has_no_ecg([self._strap]))
        if message == polar.STOPPED:
            raise LinkError(f"{self.describe()} stopped its ECG: check that it is worn, and its battery")
        if code is not None and code not in polar.RUNNING_CODES:
            raise LinkError(f"{self.describe()} will not start its ECG (error {code}): {_WEAR_IT}")
        return code is not None

    def _take(self, packet: bytes) -> None:
        self._heard_at_s = now_s = time.monotonic()
        pieces, is_timed = self._decoder.take(packet, now_s)
        if pieces:
            self.backlog.put(Arrival(now_s, pieces, self._decoder, is_timed=is_timed))

    async def _choose(self) -> BLEDevice:
        heard = (await BleakScanner.discover(SCAN_S, return_adv=True)).values()
        devices = {device.address: device for device in [*await _connected(), *(device for device, _ in heard)]}
        pulses = {device.address for device, said in heard if _HEART_RATE_SERVICE in said.service_uuids}
        sensors = [one for one in devices.values() if one.address in pulses or (one.name or "").startswith("Polar")]
        if wanted := self._wanted.casefold():
            exact = [one for one in devices.values() if wanted in (one.address.casefold(), (one.name or "").casefold())]
            found = exact or [one for one in sensors if wanted in (one.name or "").casefold()]
        else:
            found = [one for one in sensors if (one.name or "").startswith(polar.NAME)]
        if len(found) > 1:
            example = (found[0].name or found[0].address).split()[-1]
            raise InputError(f"several straps are in range ({_listed(found)}): name yours, as in ble:{example}")
        if found:
            return found[0]
        if wanted:
            others = f" (only {_listed(sensors)})" if sensors else ""
            raise LinkError(f"no strap named {quoted(self._wanted)} is in range{others}: {_WEAR_IT}")
        raise LinkError(_has_no_ecg(sensors) if sensors else f"no Polar H10 is in range: {_WEAR_IT}")

    async def _find_again(self, strap: BLEDevice) -> BLEDevice:
        device = next((one for one in await _connected() if one.address == strap.address), None)
        if device := device or await BleakScanner.find_device_by_address(strap.address, SCAN_S):
            return device
        raise LinkError(f"{_label(strap)} has gone out of range, or was taken off")


async def _connected() -> list[BLEDevice]:
    """The system keeps a strap connected after a monitor has crashed, and then it does not advertise."""
    return await (await BleakAdapter.get()).get_connected_devices([polar.SERVICE])


def _label(device: BLEDevice) -> str:
    return device.name or device.address


def _listed(devices: Iterable[BLEDevice]) -> str:
    return ", ".join(sorted(f"{_label(device)} at {device.address}" for device in devices))


def _has_no_ecg(sensors: list[BLEDevice]) -> str:
    return f"{_listed(sensors)} {'has' if len(sensors) == 1 else 'have'} no ECG, only a pulse: wear a Polar H10"
