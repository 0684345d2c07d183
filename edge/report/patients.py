"""Whose each run in a data folder is."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from edge.errors import InputError
from edge.store.messages import Message
from edge.store.patients import UNLABELLED, checked_label
from edge.store.reader import SavedRecord

MOST_NAMED = 10


@dataclass(slots=True)
class Patient:
    label: str
    first_time: str  # UTC, as it is logged
    last_time: str
    runs: set[str] = field(default_factory=set)


def patients_in(messages: Iterable[Message], strips: Iterable[SavedRecord]) -> list[Patient]:
    """The latest comes last. Strips outlast a log that is trimmed, so they may name others."""
    patients: dict[str, Patient] = {}

    def note(label: object, run: object, time: object) -> None:
        label = str(label or UNLABELLED)
        patient = patients[label] = patients.pop(label, Patient(label, str(time), str(time)))
        patient.runs.add(str(run))
        patient.first_time, patient.last_time = min(patient.first_time, str(time)), max(patient.last_time, str(time))

    for strip in strips:
        note(strip.patient, strip.run, strip.time)
    for message in messages:
        # The clearing of an alarm after a restart bears the earlier run's name, and no patient.
        if isinstance(message, dict) and "run" in message and message.get("reason") != "monitor_restarted":
            note(message.get("patient"), message["run"], message.get("time", ""))
    return list(patients.values())


def chosen(patients: list[Patient], label: str | None) -> Patient:
    if label is None:
        return patients[-1]
    if found := [patient for patient in patients if patient.label == checked_label(label)]:
        return found[0]
    known = ", ".join(repr(patient.label) for patient in patients[::-1][:MOST_NAMED])
    raise InputError(
        f"this folder has no patient {label!r}: give one of {known}{', ...' * bool(patients[MOST_NAMED:])}"
    )
