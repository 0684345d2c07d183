"""Starts the TFLite interpreter that is installed, without its banner."""

import os
import re
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from importlib import import_module
from typing import Any

import numpy as np

from edge.errors import VigilError, needs_64_bits

_RUNTIMES = {"ai-edge-litert": "ai_edge_litert.interpreter", "tflite-runtime": "tflite_runtime.interpreter"}
_STDERR = 2
# The process has one stderr: two threads that each saved and restored it could leave it shut for good.
_STDERR_LOCK = threading.Lock()


def find_runtime() -> tuple[str, Any]:
    """The first package that loads, with its `Interpreter`. If none does, the error says why."""
    failures = []
    for package, module in _RUNTIMES.items():
        try:
            with native_stderr_muted():  # NumPy prints a page about a module that was built for its version 1
                return package, import_module(module).Interpreter
        except Exception as error:  # a wheel for the wrong NumPy or processor raises almost anything
            if not (isinstance(error, ModuleNotFoundError) and error.name == module.partition(".")[0]):
                failures.append(_broken(package, error))
    if advice := needs_64_bits():
        raise VigilError(advice)
    raise failures[0] if failures else VigilError("no TFLite runtime is installed; run 'pip install ai-edge-litert'")


def start_interpreter(network: bytes) -> Any:
    """A one-thread interpreter with its tensors allocated."""
    package, interpreter_class = find_runtime()
    with native_stderr_muted():
        try:
            interpreter = interpreter_class(model_content=network, num_threads=1)
        except (ImportError, SystemError) as error:  # its native part imports NumPy only now
            raise _broken(package, error) from error
        interpreter.allocate_tensors()
    return interpreter


def bare_invoke(interpreter: Any) -> Callable[[], None]:
    """`invoke` first looks for views of the tensors, which costs as much as a small model. We hold none of its own."""
    invoke: Callable[[], None] = getattr(getattr(interpreter, "_interpreter", None), "Invoke", interpreter.invoke)
    return invoke


def _broken(package: str, error: BaseException) -> VigilError:
    error = error.__cause__ or error
    cause = " ".join(str(error).split())[:300] or type(error).__name__
    if re.search("_ARRAY_API|multiarray|NumPy 1", cause):
        cause = f"it was built for another NumPy than {np.__version__}"
    cure = "run 'pip install --upgrade --force-reinstall ai-edge-litert'"
    return VigilError(f"{package} is installed, but does not load ({cause}); {cure}")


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
