"""Starts the TFLite interpreter that is installed, without its banner."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from edge.errors import VigilError

_STDERR = 2
# The process has one stderr: two threads that each saved and restored it could leave it shut for good.
_STDERR_LOCK = threading.Lock()


def start_interpreter(network: bytes) -> Any:
    """A one-thread interpreter with its tensors allocated."""
    try:
        from ai_edge_litert.interpreter import Interpreter
    except ImportError:
        try:
            from tflite_runtime.interpreter import Interpreter
        except ImportError as error:
            raise VigilError("no TFLite runtime is installed; run 'pip install ai-edge-litert'") from error
    with native_stderr_muted():
        interpreter = Interpreter(model_content=network, num_threads=1)
        interpreter.allocate_tensors()
    return interpreter


@contextmanager
def native_stderr_muted() -> Iterator[None]:
    """Drop what is written to stderr meanwhile. TFLite prints from C++, and has no switch for it in Python."""
    with _STDERR_LOCK, open(os.devnull, "wb") as nowhere:  # noqa: PTH123
        saved = os.dup(_STDERR)
        try:
            os.dup2(nowhere.fileno(), _STDERR)
            yield
        finally:
            os.dup2(saved, _STDERR)
            os.close(saved)
