"""The model file: a TFLite flatbuffer, then a zip that holds the card and a SHA-256 over both."""

import hashlib
import io
import zipfile
from dataclasses import replace
from pathlib import Path
from typing import Any

from edge.atomic import atomic_write
from edge.errors import InputError
from edge.models.card import Card

MAX_FILE_BYTES = 64 << 20

_CARD, _DIGEST = "card.json", "sha256"
_DAMAGED = "the file is damaged; copy or export it again"


def pack(network: bytes, card: Card) -> bytes:
    """The bytes of a model file; always the same for the same network and card."""
    text = card.to_json().encode()
    file = io.BytesIO(network)
    file.seek(0, io.SEEK_END)
    with zipfile.ZipFile(file, "w") as archive:
        for name, content in ((_CARD, text), (_DIGEST, _digest(network, text))):
            entry = zipfile.ZipInfo(name)  # dated 1980, not now
            entry.create_system = 3  # Unix, wherever we run
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, content)
    return file.getvalue()


def unpack(data: bytes) -> tuple[bytes, Card]:
    """The network and the card, once the checksum has shown both to be whole."""
    if data[4:8] != b"TFL3":
        raise InputError("it is not a TFLite file; give a .tflite file that 'vigil train' wrote")
    if not zipfile.is_zipfile(io.BytesIO(data)):
        raise InputError("it has no card, so it is cut short or not a Vigil model; give one that 'vigil train' wrote")
    text, start = _read_entry(data, _CARD)
    card = Card.from_json(text)  # before the checksum, which a newer format may take differently
    network = data[:start]
    if _read_entry(data, _DIGEST)[0] != _digest(network, text):
        raise InputError(_DAMAGED)
    return network, card


def read_model_file(path: Path) -> tuple[bytes, Card]:
    try:
        if not path.is_file():
            raise InputError("there is no such file; give the path of a .tflite file")
        if path.stat().st_size > MAX_FILE_BYTES:
            raise InputError(f"it is larger than the limit of {MAX_FILE_BYTES >> 20} MiB; give a smaller model")
        return unpack(path.read_bytes())
    except OSError as error:
        raise InputError(f"cannot read model {path}: {error.strerror}") from error
    except InputError as error:
        raise InputError(f"cannot use model {path}: {error}") from error


def write_model_file(path: Path, network: bytes, card: Card) -> None:
    """Write the model whole or not at all, and a copy of its card beside it for people."""
    if path.suffix != ".tflite":
        raise InputError(f"cannot write model {path}: its name must end in .tflite")
    data = pack(network, card)
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        for target, content in ((path, data), (path.with_suffix(".json"), card.to_json().encode())):
            with atomic_write(target) as file:
                file.write(content)
    except OSError as error:
        raise InputError(f"cannot write model {path}: {error.strerror}") from error


def update_card(path: str | Path, **changes: Any) -> Card:
    """Replace fields of the card in an existing file, such as the scores and thresholds that follow export."""
    network, card = read_model_file(Path(path))
    card = replace(card, **changes)
    write_model_file(Path(path), network, card)
    return card


def _digest(network: bytes, card_text: bytes) -> bytes:
    return hashlib.sha256(network + card_text).hexdigest().encode()


def _read_entry(data: bytes, name: str) -> tuple[bytes, int]:
    """A zip entry's content, and where the entry starts in the file."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            entry = archive.getinfo(name)
            if entry.compress_type != zipfile.ZIP_STORED:  # so the limit on the file bounds its entries too
                raise zipfile.BadZipFile
            return archive.read(entry), entry.header_offset
    except KeyError as error:
        raise InputError(f"it lacks '{name}', so it is damaged or not a Vigil model; export it again") from error
    except (zipfile.BadZipFile, EOFError, OverflowError, RuntimeError, ValueError) as error:
        raise InputError(_DAMAGED) from error
