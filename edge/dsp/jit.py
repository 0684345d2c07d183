"""Hot loops, compiled by numba and kept on disk."""

import contextlib
import gc
import sys
import threading
from collections.abc import Callable, Iterator
from functools import cache, cached_property, partial, update_wrapper
from operator import attrgetter
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.extending import overload

from edge.dsp import kernel_cache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}
_COMPILER_OBJECTS = 20_000  # between collections; at the usual 700, they take a tenth of the time to compile
_choosing_folder = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the result on disk if there is somewhere to put it."""
    return cast(Function, _Kernel(function, _FAST_MATH))


def recurrent_kernel(function: Function) -> Function:
    """Like `kernel`, with sums in the order written: put the newest term of a recurrence last, and it waits least."""
    return cast(Function, _Kernel(function, _FAST_MATH - {"reassoc"}))


class _Kernel:
    __call__ = property(attrgetter("dispatcher"))  # straight into numba, with no Python frame between

    def __init__(self, function: Any, fast_math: set[str]) -> None:
        update_wrapper(self, function)
        self.fast_math = sorted(fast_math)
        self._options = {"fastmath": fast_math, "error_model": "numpy"}
        # Another kernel compiles this one into itself, and needs neither its cache nor its way in from Python.
        overload(self, jit_options=self._options, strict=False)(lambda *arguments, **named: function)

    @cached_property
    def dispatcher(self) -> Any:
        dispatcher, folder = _dispatcher(self, self._options | {"no_cfunc_wrapper": True})
        dispatcher.compile = partial(_compile_and_seal, dispatcher.compile, dispatcher, folder)
        return dispatcher


def _compile_and_seal(compile_: Callable[[Any], Any], dispatcher: Any, folder: Path | None, signature: Any) -> Any:
    try:
        return compile_(signature)
    except OSError:  # it was compiled, and could not be saved
        return compile_(signature)
    finally:
        if folder and dispatcher.stats.cache_misses:
            kernel_cache.seal(folder)


def _dispatcher(kernel: Any, options: dict[str, Any]) -> tuple[Any, Path | None]:
    """With the first folder that can be written, or with none."""
    with _choosing_folder:
        users_folder = numba.config.CACHE_DIR
        try:
            for folder in kernel_cache.folders_for(kernel, users_folder):
                with contextlib.suppress(OSError, RuntimeError):
                    kernel_cache.check(folder)
                    numba.config.CACHE_DIR = str(folder)
                    compiled = numba.njit(kernel.__wrapped__, cache=True, **options)
                    if Path(compiled.stats.cache_path).is_relative_to(folder):  # or numba chose an unchecked one
                        return compiled, folder
        finally:
            numba.config.CACHE_DIR = users_folder
    return numba.njit(kernel.__wrapped__, **options), None


def can_keep_kernels() -> bool:
    """Whether what one process compiles is there for the next."""
    return _dispatcher(kernel(_nothing), {})[1] is not None


def _nothing() -> None:
    pass


class _Compilations(event.Listener):  # type: ignore[misc]
    def __init__(self, tell: Callable[[], None]) -> None:
        self._tell = tell

    def on_start(self, _: object) -> None:
        self._tell()

    def on_end(self, _: object) -> None:
        pass


@contextlib.contextmanager
def on_compiling(tell: Callable[[], None]) -> Iterator[None]:
    """Calls `tell` before each compilation: of a kernel that is not in the cache, or of a part of one."""
    with event.install_listener("numba:compile", _Compilations(tell)):
        yield


@contextlib.contextmanager
def first_start() -> Iterator[None]:
    """Around what may compile many kernels: if it does, the user is told why it is slow."""
    thresholds = gc.get_threshold()
    try:
        with on_compiling(_explain_wait), on_compiling(partial(gc.set_threshold, _COMPILER_OBJECTS)):
            yield
    finally:
        if thresholds[0] != _COMPILER_OBJECTS:  # or another thread is compiling, and will put them back
            gc.set_threshold(*thresholds)


@cache  # once
def _explain_wait() -> None:
    with contextlib.suppress(OSError, ValueError, AttributeError):  # there may be no stderr
        sys.stderr.write("vigil: compiling for this machine, once: under a minute on a PC, a few minutes on a Pi\n")
        sys.stderr.flush()
