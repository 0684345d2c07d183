"""Scenarios by name, and from TOML files."""

import tomllib
from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any, TypeVar

from edge.errors import InputError
from edge.sources.text import decode_text, quoted
from firmware_sim.rhythms import RHYTHMS
from firmware_sim.scenario import Artefact, Episode, Scenario

FORMAT_VERSION = 1
MAX_FILE_BYTES = 1_000_000
MAX_ARTEFACTS = 1000
SINGLE_RHYTHM_S = 300
LONGEST_WAIT_S = 3600  # for a shock, unless a duration is given
_FILES = {path.stem: path for path in sorted((Path(__file__).parent / "scenarios").glob("*.toml"))}
BUILT_IN = (*_FILES, *RHYTHMS)

T = TypeVar("T")


def load_scenario(name: str | Path) -> Scenario:
    """A built-in scenario, or the one in a file."""
    if isinstance(name, str) and name in RHYTHMS:
        return Scenario([Episode(name, SINGLE_RHYTHM_S)])
    try:
        with _FILES.get(str(name), Path(name)).open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
        if len(data) > MAX_FILE_BYTES:
            raise InputError(f"a scenario may have {MAX_FILE_BYTES:,} bytes at most")
        return _parse(tomllib.loads(decode_text(data).replace("\xa0", " ")))  # as pasted from a web page
    except OSError as error:
        raise InputError(f"cannot read the scenario {name}: {error.strerror}") from None
    except InputError as error:
        raise InputError(f"{name}: {error}") from None
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name} is not valid TOML: {error}") from None


def _parse(document: dict[str, Any]) -> Scenario:
    version = document.get("version", FORMAT_VERSION)
    if type(version) is not int or version < 1:
        raise InputError(f"the version must be a whole number: write version = {FORMAT_VERSION}")
    if version > FORMAT_VERSION:
        raise InputError(f"format version {version} is newer than this Vigil knows ({FORMAT_VERSION}): upgrade Vigil")
    _check_keys(document, ["version", "seed", "leads", "rhythm", "artefact"])
    seed = document.get("seed", 0)
    if type(seed) is not int:
        raise InputError("the seed must be a whole number")
    leads = document.get("leads", 1)
    if type(leads) is not int:
        raise InputError("leads must be a whole number, as in leads = 2")
    episodes = _entries(document, "rhythm", Episode, required=("name", "duration_s"))
    artefacts = _entries(document, "artefact", Artefact, required=("name",))
    if len(artefacts) > MAX_ARTEFACTS:
        raise InputError(f"a scenario may have {MAX_ARTEFACTS} artefacts at most")
    return Scenario(episodes, artefacts, seed, leads)


def _entries(document: dict[str, Any], section: str, make: Callable[..., T], required: tuple[str, ...]) -> list[T]:
    """Each table as a dataclass: `name` fills its first field, `until` is a word, and the rest are numbers."""
    tables = document.get(section, [])
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"begin each {section} with a line [[{section}]]")
    settings = [field.name for field in fields(make)][1:]  # type: ignore[arg-type]
    entries = []
    for number, table in enumerate(tables, 1):
        try:
            _check_keys(table, ["name", *settings])
            words = {key: str(table.pop(key)).strip().lower() for key in ["until"] if key in table}
            if words:
                table.setdefault("duration_s", LONGEST_WAIT_S)
            if missing := [key for key in required if key not in table]:
                raise InputError(f"{missing[0]} is missing")
            numbers = {key: _number(key, value) for key, value in table.items() if key != "name"}
            entries.append(make(str(table["name"]).strip().lower(), **numbers, **words))
        except InputError as error:
            raise InputError(f"{section} {number}: {error}") from None
    return entries


def _check_keys(table: dict[str, Any], known: list[str]) -> None:
    for key in table:
        if key not in known:
            raise InputError(f"unknown key {quoted(key)}: use {', '.join(known)}")


def _number(key: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, int | float):
        raise InputError(f"{key} must be a number without quotes, not {quoted(str(value))}")
    return value
