"""The ways to a live sensor. Each is imported when named, since some need an extra."""

from importlib import import_module

from edge.sources.base import SourceOptions
from edge.sources.live.transports.base import Transport
from edge.sources.names import scheme_of

_BY_SCHEME = {
    None: ("serial_port", "SerialPort"),
    "tcp": ("network", "Tcp"),
    "udp": ("network", "Udp"),
    "lsl": ("lsl", "Lsl"),
    "ble": ("ble", "Ble"),
}


def transport_for(name: str, options: SourceOptions) -> Transport:
    module, kind = _BY_SCHEME[scheme_of(name)]
    transport: Transport = getattr(import_module(f"{__name__}.{module}"), kind)(name, options)
    return transport
