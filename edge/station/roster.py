"""The beds that a station expects, kept in a file so that one which died during a restart is still missed."""

import asyncio
import contextlib
import json
import os
import threading
import time
from pathlib import Path
from urllib.parse import quote

from edge.atomic import atomic_write
from edge.errors import InputError
from edge.mqtt.broker import Broker
from edge.mqtt.topics import check_device
from edge.small_files import read_small_text
from edge.station.bed import Entry
from edge.station.ward import Ward
from edge.user_folders import USER_FOLDERS

FORMAT_VERSION = 1
FILE_NAME = "beds.json"
SAVE_PERIOD_S = 0.5
_saving = threading.Lock()  # the last save may meet one that is under way


def default_path(broker: Broker) -> Path:
    """One file for each broker and login, since each shows other beds."""
    name = "-".join(filter(None, [broker.host, str(broker.port), broker.user]))
    try:
        return USER_FOLDERS.user_state_path / quote(name, safe="") / FILE_NAME
    except RuntimeError:
        raise InputError("there is no home folder in which to remember the beds: give --data DIR") from None


def load(path: Path, ward: Ward) -> dict[str, Entry]:
    """Raises `InputError` for a newer format. A damaged file is set aside: a station must start all the same."""
    if not os.path.exists(path):  # noqa: PTH110 - this never raises
        return {}
    try:
        stored = json.loads(read_small_text(path, "list of beds"))
        if stored["version"] <= FORMAT_VERSION:
            return {check_device(device): _entry(fields) for device, fields in stored["beds"].items()}
    except (ValueError, RecursionError, LookupError, TypeError, AttributeError):
        aside = path.with_name(f"damaged-{int(time.time())}-{path.name}")
        with contextlib.suppress(OSError):
            path.rename(aside)
        ward.give_notice(f"The list of beds could not be read, and is now {aside}: check that every bed is here.")
        return {}
    raise InputError(f"{path} has format version {stored['version']}, and we know {FORMAT_VERSION}: upgrade Vigil")


async def keep_saved(path: Path, ward: Ward) -> None:
    """Runs until cancelled. A slow disk holds up no alarm."""
    saved = ward.roster()
    try:
        while True:
            await asyncio.sleep(SAVE_PERIOD_S)
            if (roster := ward.roster()) != saved:
                try:
                    await asyncio.to_thread(_save, path, roster)
                    saved = roster
                except OSError as error:
                    ward.give_notice(f"A restart will forget the beds: cannot write {path} ({error.strerror}).")
    finally:
        if (roster := ward.roster()) != saved:
            with contextlib.suppress(OSError):
                _save(path, roster)


def _entry(fields: object) -> Entry:
    match fields:
        case {"label": str(label), "standby": bool(standby), "removed_with": None | list() as alarm_ids}:
            return Entry(label, standby, None if alarm_ids is None else tuple(map(str, alarm_ids)))
    raise ValueError(fields)


def _save(path: Path, roster: dict[str, Entry]) -> None:
    beds = {device: entry._asdict() for device, entry in roster.items()}
    path.parent.mkdir(mode=0o750, parents=True, exist_ok=True)
    with _saving, atomic_write(path) as file:
        file.write(json.dumps({"version": FORMAT_VERSION, "beds": beds}, indent=1).encode())
