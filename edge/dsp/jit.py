"""numba compilation that still works where no cache can be written."""

import contextlib
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Sums may be reordered, so that they vectorise; NaN and infinity keep their meaning.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp"}


class _ForgivingCache(FunctionCache):  # type: ignore[misc]
    """numba's own raises on a full disk, and at every start after a power cut has damaged one of its files."""

    def load_overload(self, signature: object, context: object) -> object:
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
