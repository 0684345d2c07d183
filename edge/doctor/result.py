"""One line of the doctor's report."""

from typing import Literal, NamedTuple


class Result(NamedTuple):
    status: Literal["ok", "note", "FAIL"]  # a note is worth knowing, but stops nothing
    subject: str
    text: str  # unless ok: the cause, then the cure
