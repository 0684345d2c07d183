"""A folder for each compiled kernel, which is checked before numba reads it.

numba's cache has no checksum, so a file that a power cut damaged would crash every start. And it watches only a
kernel's own file, though the kernels and constants that it uses from other files are compiled into it.
"""

import contextlib
import hashlib
import inspect
import pickle
import shutil
import sys
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs

_CHECKSUM_FILE = "checksum"


def folders_for(kernel: Any, users_folder: str) -> Iterator[Path]:
    """Where it may be kept, the best first. Two installs, or two versions of Python, never share a folder."""
    source = Path(kernel.__wrapped__.__code__.co_filename)
    name = f"{kernel.__name__}-{_digest([source, kernel.__qualname__, sys.version])}"
    key = _digest([numba.__version__, *_compiled_in(kernel, set())])
    if users_folder:
        yield Path(users_folder, name, key)
    yield source.with_name("__pycache__") / name / key
    with contextlib.suppress(RuntimeError):  # there is no home folder
        yield platformdirs.user_cache_path("vigil", appauthor=False) / "kernels" / name / key


def check(folder: Path) -> None:
    """Unless it is just as it was sealed, delete it, with the older versions of its kernel. Raises `OSError`."""
    with contextlib.suppress(OSError):
        if (folder / _CHECKSUM_FILE).read_bytes() == _checksum(folder):
            return
    with contextlib.suppress(FileNotFoundError):
        shutil.rmtree(folder.parent)


def seal(folder: Path) -> None:
    """After numba has written there. If this fails or is cut short, the next start compiles again."""
    with contextlib.suppress(OSError):
        (folder / _CHECKSUM_FILE).write_bytes(_checksum(folder))


def _checksum(folder: Path) -> bytes:
    files = sorted(folder.glob("*/*"))
    return _digest([(file.name, hashlib.sha256(file.read_bytes()).digest()) for file in files]).encode()


def _digest(facts: object) -> str:
    return hashlib.sha256(repr(facts).encode()).hexdigest()[:16]


def _compiled_in(kernel: Any, seen: set[object]) -> Iterator[object]:
    """Its code, and the kernels and constants that it names. From memory: the files may have changed since import."""
    seen.add(kernel)
    function = kernel.__wrapped__
    yield kernel.fast_math, function.__defaults__, function.__code__.co_firstlineno
    codes, names = [function.__code__], set[str]()
    for code in codes:
        codes += [constant for constant in code.co_consts if inspect.iscode(constant)]
        names.update(code.co_names)
        yield code.co_code, code.co_names, [constant for constant in code.co_consts if not inspect.iscode(constant)]
    scopes: list[object] = [sys.modules[function.__module__]]
    for scope in scopes:
        for name in sorted(names & vars(scope).keys()):
            value = vars(scope)[name]
            if inspect.ismodule(value) or inspect.isclass(value):
                yield name, getattr(value, "_fields", None)
                if value not in scopes:
                    scopes.append(value)
            elif not callable(value):
                yield name, pickle.dumps(value)
            elif hasattr(value, "fast_math") and value not in seen:
                yield from _compiled_in(value, seen)
