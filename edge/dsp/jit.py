"""numba compilation that still works where no cache can be written."""

import contextlib
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba's own raises on a full disk, and at every start after a power cut has damaged one of its files."""

    def load_overload(self, signature: object, context: object) -> object:
        with contextlib.suppress(Exception):
            # numba's own first loads its whole compiler, and SciPy with it: a third of our start and a fifth of our
            # memory. Compiled code needs only the runtime.
            rtsys.initialize(context)
            if (compiled := self._load_overload(signature, context)) is not None:
                return compiled
        try:
            return super().load_overload(signature, context)
        except Exception:
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, signature: object, compiled: object) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(signature, compiled)


def kernel(function: Function) -> Function:
    """Compile `function` on its first call, and keep the result on disk if there is somewhere to put it."""
    dispatcher = numba.njit(fastmath=_FAST_MATH, error_model="numpy")(function)
    with contextlib.suppress(RuntimeError):
        dispatcher._cache = _ForgivingCache(function)  # what cache=True does
    return cast(Function, dispatcher)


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
