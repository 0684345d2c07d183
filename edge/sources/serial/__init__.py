"""Sensor boards: live on a serial port, or as a capture of their raw bytes."""

from edge.sources.serial.capture import open_capture
from edge.sources.serial.live import open_port
from edge.sources.serial.protocols import recognise

__all__ = ["open_capture", "open_port", "recognise"]
