"""A model's card: what it takes, what it says, and how it was made and scored."""

import json
from dataclasses import asdict, dataclass, field
from typing import Any

from edge.errors import InputError

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Input:
    """One input of the contract: the transform that makes it, and the shape of one example."""

    transform: str
    version: int
    shape: tuple[int, ...]

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", tuple(self.shape))
        counts = (self.version, *self.shape)
        if not (isinstance(self.transform, str) and self.shape and all(type(n) is int and n > 0 for n in counts)):
            raise InputError("a card's input needs a transform name, and a version and shape of positive integers")


@dataclass(frozen=True)
class Card:
    """All that is known about one model. The dicts hold any JSON data; an unknown figure is None, never NaN."""

    name: str
    task: str
    inputs: tuple[Input, ...]
    classes: tuple[str, ...]
    train_records: tuple[str, ...] = ()
    validation_records: tuple[str, ...] = ()
    test_records: tuple[str, ...] = ()
    scores: dict[str, Any] = field(default_factory=dict)
    int8_against_float: dict[str, Any] = field(default_factory=dict)
    size_bytes: int = 0  # of the network, without this card
    command: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    rules: tuple[str, ...] = ()
    notes: str = ""
    format_version: int = FORMAT_VERSION

    def __post_init__(self) -> None:
        for name in ("inputs", "classes", "train_records", "validation_records", "test_records", "rules"):
            items, kind = getattr(self, name), Input if name == "inputs" else str
            _require(isinstance(items, list | tuple) and all(isinstance(item, kind) for item in items), name)
            object.__setattr__(self, name, tuple(items))
        for name in ("name", "task", "command", "notes"):
            _require(isinstance(getattr(self, name), str), name)
        for name in ("scores", "int8_against_float", "settings"):
            _require(isinstance(getattr(self, name), dict), name)
        for name in ("name", "task", "inputs", "classes"):
            _require(bool(getattr(self, name)), name)
        _require(type(self.size_bytes) is int, "size_bytes")
        _require(self.format_version == FORMAT_VERSION, "format_version")
        if len(set(self.classes)) < len(self.classes):
            raise InputError("a card names one of its classes twice")

    def to_json(self) -> str:
        try:
            return json.dumps(asdict(self), indent=2, allow_nan=False, default=_from_numpy) + "\n"
        except (TypeError, ValueError) as error:
            raise InputError(f"a card holds only JSON data, with None for an unknown figure: {error}") from error

    @classmethod
    def from_json(cls, text: str | bytes) -> "Card":
        try:
            fields = json.loads(text)
            if (version := fields["format_version"]) > FORMAT_VERSION:
                raise InputError(f"its format is version {version} and this Vigil reads {FORMAT_VERSION}; update Vigil")
            return cls(**{**fields, "inputs": [Input(**entry) for entry in fields["inputs"]]})
        except InputError:
            raise
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise InputError(f"its card cannot be read ({error}); export the model again") from error


def _require(holds: bool, name: str) -> None:
    if not holds:
        raise InputError(f"the card's '{name}' is empty or of the wrong type")


def _from_numpy(value: Any) -> Any:
    if not hasattr(value, "tolist"):
        raise TypeError(f"found a {type(value).__name__}")
    return value.tolist()
