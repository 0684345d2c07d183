"""Runs belong to a patient, who is known by a label."""

import secrets
from datetime import UTC, datetime

from edge.errors import InputError

UNLABELLED = "unlabelled"  # the patient of the runs that have no label
MAX_LABEL_CHARS = 64


def checked_label(text: str) -> str:
    label = " ".join(text.split())
    if not label or len(label) > MAX_LABEL_CHARS or not label.isprintable():
        raise InputError(f"{text[:80]!r} cannot label a patient: give 1 to {MAX_LABEL_CHARS} printable characters")
    return label


def new_label() -> str:
    """For a patient who was given none. The date alone would not do: a Pi's clock may be wrong."""
    return f"{datetime.now(UTC):%Y-%m-%d}-{secrets.token_hex(3)}"
