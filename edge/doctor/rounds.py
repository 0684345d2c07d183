"""What to check, and in which order. The runtime comes first, since the other checks cannot load without it."""

import argparse
from collections.abc import Callable, Iterator
from dataclasses import fields
from typing import TYPE_CHECKING

from edge.doctor.result import Result
from edge.doctor.software import check_models, check_runtime

if TYPE_CHECKING:
    from edge.running.settings import Settings


def examine(args: argparse.Namespace) -> Iterator[Result]:
    runtime = list(check_runtime())
    yield from runtime
    if any(result.status == "FAIL" for result in runtime):
        yield Result("note", "runtime", "the other checks need it, and were not run")
        return
    from edge.doctor.broker import check_broker
    from edge.doctor.disk import check_disk
    from edge.doctor.ports import check_sensor, list_ports
    from edge.doctor.sound import check_hook, check_sound
    from edge.sources.names import is_sensor
    from edge.store.folder import default_folder

    settings = _settings(args)
    yield from _guarded("models", lambda: check_models(settings.model))
    yield from _guarded("port", list_ports)
    for name in [args.sensor] if args.sensor else filter(is_sensor, settings.source):
        yield from check_sensor(name, settings.source_options)
    yield from check_broker(settings)
    yield from check_disk(settings.data or default_folder(settings.device), settings.max_disk_mb)
    yield from check_sound(settings)
    yield from check_hook(settings.on_alarm)


def _settings(args: argparse.Namespace) -> "Settings":
    """Those that `vigil run` would have."""
    from edge.running.settings import Settings
    from edge.running.settings_file import read_settings

    values = read_settings(args.config) if args.config else {}
    for option in fields(Settings):
        if (given := getattr(args, option.name, None)) is not None:
            values[option.name] = tuple(given) if isinstance(given, list) else given
    values["source"] = values.get("source") or ("-",)
    return Settings(**values)


def _guarded(subject: str, check: Callable[[], Iterator[Result]]) -> Iterator[Result]:
    try:
        yield from check()
    except Exception as error:  # a damaged install is what the doctor is for
        yield Result("FAIL", subject, f"the check broke ({error!r}): install Vigil again")
