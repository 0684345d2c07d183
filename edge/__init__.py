"""Vigil's monitor. The public interface is the `__all__` of this module, `edge.events` and `edge.store.reader`."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from edge.errors import InputError

if TYPE_CHECKING:
    from edge.analysis.analyze import analyze
    from edge.analysis.hrv import hrv
    from edge.analysis.result import Analysis
    from edge.monitor.pipeline import Monitor
    from edge.rhythm.limits import Limits

__all__ = ["Analysis", "InputError", "Limits", "Monitor", "analyze", "hrv"]

# Loaded on first use, so that `vigil --help` does not wait for numba.
_HOMES = {
    "Analysis": "edge.analysis.result",
    "analyze": "edge.analysis.analyze",
    "hrv": "edge.analysis.hrv",
    "Limits": "edge.rhythm.limits",
    "Monitor": "edge.monitor.pipeline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'edge' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)
