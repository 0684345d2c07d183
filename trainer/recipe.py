"""Recipes: every setting behind a shipped model, in one TOML file each."""

import tomllib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from edge.errors import InputError
from edge.small_files import read_small_text

_TRAINER = Path(__file__).parent
_SHIPPED = {path.stem: path for path in _TRAINER.glob("*/*/*.toml")}

# Settings by dotted name, such as `network.steps`.
Recipe = dict[str, Any]


@dataclass(frozen=True)
class Job:
    """What `vigil train` hands to a system's `train`."""

    system: str
    data_dir: Path
    out: Path  # a folder, or the model's own file
    recipe: Recipe
    command: str  # for the card, with no path in it
    quick: bool = False
    overrides: Recipe = field(default_factory=dict)
    jobs: int = 1  # processes at a time

    @property
    def model_path(self) -> Path:
        return self.out if self.out.suffix == ".tflite" else self.out / f"{self.system}.tflite"


def systems() -> list[str]:
    return sorted(_SHIPPED)


def module_of(system: str) -> str:
    """The one beside its recipe, and of the same name."""
    return ".".join(_SHIPPED[system].relative_to(_TRAINER.parent).with_suffix("").parts)


def load_recipe(system: str, quick: bool = False, overrides: Mapping[str, Any] | None = None) -> Recipe:
    """The shipped recipe, then its `[quick]` table if asked for, then `overrides`."""
    tables = tomllib.loads(_SHIPPED[system].read_text(encoding="utf-8"))
    shortcuts = tables.pop("quick", {})
    recipe = dict(_flatten(tables)) | (dict(_flatten(shortcuts)) if quick else {})
    for name, value in (overrides or {}).items():
        if name not in recipe:
            raise InputError(f"the recipe for {system} has no setting '{name}': it has {', '.join(recipe)}")
        recipe[name] = _like(recipe[name], value, name)
    return recipe


def read_overrides(path: Path) -> Recipe:
    """A user's recipe, which need hold only what it changes."""
    try:
        tables = tomllib.loads(read_small_text(path, "recipe"))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"the recipe {path} is not valid TOML: {error}") from None
    tables.pop("quick", None)
    return dict(_flatten(tables))


def section(recipe: Recipe, name: str) -> dict[str, Any]:
    """One table's settings, by their short names."""
    return {key.removeprefix(f"{name}."): value for key, value in recipe.items() if key.startswith(f"{name}.")}


def _flatten(tables: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in tables.items():
        if isinstance(value, dict):
            yield from _flatten(value, f"{prefix}{name}.")
        else:
            yield prefix + name, value


def _like(default: Any, value: Any, name: str) -> Any:
    if type(default) is float and type(value) is int:
        value = float(value)
    if type(value) is not type(default):
        raise InputError(f"the setting {name} is {value!r}: give a value like its default, {default!r}")
    if type(value) in (int, float):
        may_be_zero = default == 0 or name.endswith(("seed", "folds")) or type(value) is float
        if not 0 <= value < 2**31 or (value == 0 and not may_be_zero):
            raise InputError(f"the setting {name} is {value!r}: give {'0 or more' if may_be_zero else '1 or more'}")
    return value
