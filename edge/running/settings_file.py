"""The TOML file of `vigil run --config`."""

import difflib
import re
import tomllib
from collections.abc import Collection
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

from edge.errors import InputError
from edge.rhythm.limits import Limits
from edge.running.settings import Settings
from edge.small_files import read_small_text
from edge.sources.text import quoted

FORMAT_VERSION = 1
_PLURALS = {"sources": "source", "models": "model", "channels": "channel"}
_NO_PATH = re.compile(r"-$|\w+:|COM\d+$", re.IGNORECASE)
_WANTED = {bool: "true or false", int: "a whole number", float: "a number", str: "text in quotes"}


def read_settings(path: Path) -> dict[str, Any]:
    """The fields of `Settings` that the file sets. Relative paths in it start from the file's own folder."""
    text = read_small_text(path, "settings file")
    try:
        table = _tidy_keys(_parse(text))
        _check_version(table.pop("version", FORMAT_VERSION))
        return _beside(path.parent, _convert_table(table, Settings))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def _parse(text: str) -> dict[str, Any]:
    # Text pasted from a web page is often indented or spaced with no-break spaces, which TOML does not allow.
    text = (
        re.sub(r"(?m)^[^\"'\n]+|[^\"'\n]+$", lambda bare: bare[0].replace("\xa0", " "), text)
        if "\xa0" in text
        else text
    )
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as error:
        cure = 'write each line as name = value, such as device = "bed1", fs = 250.5 or fast = true'
        if re.search("[\u2018\u2019\u201c\u201d]", text):
            cure = 'type straight quotes (") in place of curly ones'
        raise InputError(f"{error}: {cure}") from None


def _tidy_keys(table: dict[str, Any]) -> dict[str, Any]:
    tidy = {}
    for key, value in table.items():
        name = key.strip("- ").lower().replace("-", "_")
        name = _PLURALS.get(name, name)
        if name in tidy:
            raise InputError(f"{quoted(name)} is set twice: keep one")
        tidy[name] = value
    return tidy


def _check_version(version: object) -> None:
    if _convert("version", version, int) != FORMAT_VERSION:
        raise InputError(f"it has format version {version}, and this Vigil knows {FORMAT_VERSION}: upgrade Vigil")


def _convert_table(table: dict[str, Any], shape: type) -> dict[str, Any]:
    types = get_type_hints(shape)
    for name in table:
        if name not in types:
            raise InputError(f"there is no setting {quoted(name)}: {_suggestion(name, types)}")
    return {name: _convert(name, value, types[name]) for name, value in table.items()}


def _suggestion(name: str, known: Collection[str]) -> str:
    if name in get_type_hints(Settings):
        return "move it above [limits]"
    if name in get_type_hints(Limits):
        return "move it under [limits]"
    close = difflib.get_close_matches(name, known, n=1)
    return f"did you mean '{close[0]}'?" if close else f"the settings here are {', '.join(sorted(known))}"


def _convert(name: str, value: Any, wanted: Any) -> Any:
    if get_origin(wanted) is tuple:
        return tuple(_convert(name, item, str) for item in (value if isinstance(value, list) else [value]))
    wanted = next(iter(get_args(wanted)), wanted)  # X, of X | None
    if wanted is Limits:
        if not isinstance(value, dict):
            raise InputError("limits must be a table: write [limits], and one limit a line below it")
        return Limits(**_convert_table(_tidy_keys(value), Limits))
    if wanted is Path:
        return Path(_convert(name, value, str))
    if wanted in (int, float) and isinstance(value, str) and re.fullmatch(r"-?\d{1,15}(\.\d+)?", value.strip()):
        value = float(value)  # a number in quotes
    if type(value) is wanted and not (isinstance(value, str) and "\0" in value):
        return value
    if wanted is not bool and type(value) is int and abs(value) < 2**63:
        return wanted(value)
    if wanted is int and type(value) is float and value.is_integer():
        return int(value)
    # The value is not shown: it may be a URL with a password.
    unquoted = ", without quotes" if isinstance(value, str) and wanted is not str else ""
    raise InputError(f"{name} must be {_WANTED[wanted]}{unquoted}")


def _beside(folder: Path, values: dict[str, Any]) -> dict[str, Any]:
    def anchored(path: Path) -> Path:
        try:
            return folder / path.expanduser()
        except RuntimeError:
            raise InputError(f"there is no home folder for {quoted(str(path))}: write the path in full") from None

    placed = {name: anchored(value) if isinstance(value, Path) else value for name, value in values.items()}
    if "source" in values:  # apart from standard input, COM3, and addresses such as physionet:vfdb/418
        placed["source"] = tuple(s if _NO_PATH.match(s) else str(anchored(Path(s))) for s in values["source"])
    if "model" in values:
        placed["model"] = tuple(str(anchored(Path(m))) if re.search(r"/|\.tflite$", m) else m for m in values["model"])
    return placed
