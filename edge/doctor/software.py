"""Whether the runtime and the models are there, and work."""

import platform
from collections.abc import Iterator, Sequence
from importlib import import_module, metadata

from edge.doctor.result import Result
from edge.errors import VigilError, needs_64_bits

_REINSTALL = "install Vigil again"
_MODULE_OF_PACKAGE = {
    "numpy": "numpy",
    "scipy": "scipy",
    "numba": "numba",
    "pyserial": "serial",
    "paho-mqtt": "paho.mqtt.client",
}
_TRIAL_FS, _TRIAL_S = 250, 6


def check_runtime() -> Iterator[Result]:
    python = f"Python {platform.python_version()} on {platform.system()} {platform.machine()}"
    if advice := needs_64_bits():
        yield Result("FAIL", "runtime", f"{python}: {advice}")
        return
    yield Result("ok", "runtime", python)
    found = []
    for package, module in _MODULE_OF_PACKAGE.items():
        if failure := _import_failure(module):
            yield Result("FAIL", "runtime", f"{package} does not load ({failure}): {_REINSTALL}")
        else:
            found.append(_with_version(package))
    try:
        from edge.models.runtime import find_runtime

        found.append(_with_version(find_runtime()[0]))
    except (VigilError, ImportError) as error:
        yield Result("FAIL", "runtime", str(error))
    if found:
        yield Result("ok", "runtime", ", ".join(found))


def check_models(requested: Sequence[str]) -> Iterator[Result]:
    """Loads and runs every model, then a whole Monitor."""
    import numpy as np

    from edge.models.loader import load_model, shipped_models
    from edge.monitor.pipeline import Monitor

    sound, names = [], dict.fromkeys([*shipped_models(), *requested])
    for name in names:
        try:
            load_model(name)
            sound.append(name)
        except VigilError as error:
            yield Result("FAIL", "models", str(error))
    if len(sound) < len(names):
        return
    try:
        Monitor(_TRIAL_FS, models=requested).push(np.sin(np.arange(_TRIAL_FS * _TRIAL_S) / 10))
    except VigilError as error:
        yield Result("FAIL", "models", str(error))
    else:
        yield Result("ok", "models", f"{', '.join(sound)} load and run")


def _import_failure(module: str) -> str:
    try:
        import_module(module)
    except Exception as error:  # a wheel for the wrong NumPy or processor raises almost anything
        return str(error).strip().partition("\n")[0] or type(error).__name__
    return ""


def _with_version(package: str) -> str:
    try:
        return f"{package} {metadata.version(package)}"
    except metadata.PackageNotFoundError:
        return package
