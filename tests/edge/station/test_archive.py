import asyncio
import contextlib
import json
import sqlite3
import time

import pytest

from edge.errors import InputError
from edge.station.history import archive
from edge.station.ward import Ward

VF = {"id": "a\ud800", "name": "vf", "state": "raised", "seq": 5, "run": "r", "time": "2026-03-02T08:15:04.120Z"}
VERSION_1 = """
CREATE TABLE records (device TEXT NOT NULL, name TEXT NOT NULL, value TEXT NOT NULL, PRIMARY KEY (device, name));
INSERT INTO records VALUES
 ('bed1', '"device"', '{"order": [["r", 9, false]], "actives": [{"run": "r", "seq": 9, "alarms": []}]}'),
 ('bed1', '"alarm/a"', '{"id": "a", "name": "vf", "priority": "high", "seq": 5, "run": "r", "patient": null,
   "raised": {"time": "2026-03-02T08:15:04.120Z", "time_uncertain": false}, "cleared": null, "acknowledged": null,
   "is_cleared": false, "reason": null, "was_shown": true, "called_seq": 6, "acknowledged_seq": 0,
   "acknowledgement_seq": 0, "here": null, "here_seq": 0, "here_unix_s": 0.0}');
PRAGMA user_version = 1;
"""


def write(path, script):
    with contextlib.closing(sqlite3.connect(path)) as connection:
        connection.executescript(script)


def loaded(path):
    archive.load(path, ward := Ward())
    ward.tick(None)
    return ward


def in_vf():
    ward = Ward()
    ward.take("vigil/bed1/alarm", json.dumps(VF).encode())
    ward.take("vigil/bed1/vitals", b'{"heart_rate": 72}')
    return ward


def keep_saved(path, ward, until):
    async def run():
        task = asyncio.create_task(archive.keep_saved(path, ward))
        while not await asyncio.sleep(0.05) and not until():
            pass
        task.cancel()
        with contextlib.suppress(asyncio.CancelledError):
            await task

    asyncio.run(asyncio.wait_for(run(), 60))


def test_an_alarm_is_saved_at_once_and_in_private_and_the_trend_by_the_end(tmp_path):
    path, ward = tmp_path / "new" / "history.db", in_vf()
    keep_saved(path, ward, until=lambda: loaded(path).beds)
    bed = loaded(path).beds["bed1"]
    assert bed.alarms.showing == ward.beds["bed1"].alarms.showing != []
    assert [bpm for _, bpm in bed.trend.fields(time.time())["recent"]] == [72]
    assert path.stat().st_mode & 0o077 == 0


def test_an_acknowledgement_that_the_device_never_got_lapses_while_the_station_is_down(tmp_path, monkeypatch):
    (ward := in_vf()).acknowledge("bed1", [VF["id"]], loss=False)
    archive.save(path := tmp_path / "history.db", ward.take_unsaved(with_trends=False))
    assert loaded(path).beds["bed1"].alarms.pending == [VF["id"]]
    monkeypatch.setattr(time, "time", lambda now=time.time: now() + 121)
    assert loaded(path).beds["bed1"].needs_attention


def test_a_bed_that_is_cleared_from_the_broker_leaves_nothing_behind(tmp_path):
    path, ward = tmp_path / "history.db", in_vf()
    ward.acknowledge("bed1", [VF["id"]], loss=False)
    archive.save(path, ward.take_unsaved(with_trends=True))
    ward.take("vigil/bed1/status", b"")
    archive.save(path, ward.take_unsaved(with_trends=True))
    assert (loaded(path).beds, b"bed1" in path.read_bytes()) == ({}, False)


def test_version_1_is_read(tmp_path):
    write(path := tmp_path / "history.db", VERSION_1)
    [alarm] = loaded(path).beds["bed1"].alarms.showing
    assert (alarm["name"], alarm["ended"], alarm["acknowledged"]) == ("vf", "unlisted", False)


def test_a_newer_file_is_refused_and_left_alone(tmp_path):
    write(path := tmp_path / "history.db", "PRAGMA user_version = 2")
    with pytest.raises(InputError, match="upgrade Vigil"):
        loaded(path)
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("damage", [None, ("'{\"id", "'{id"), ('"high"', "3"), ("bed1", "a/b"), ("records", "other")])
def test_a_damaged_file_is_kept_aside_and_named_on_the_page(tmp_path, damage):
    path = tmp_path / "history.db"
    if damage:
        write(path, VERSION_1.replace(*damage))
    else:
        path.write_bytes(b"x" * 999)
    ward = loaded(path)
    [aside] = tmp_path.iterdir()
    assert (ward.beds, aside != path, aside.name in ward.notice) == ({}, True, True)


def test_a_file_that_cannot_be_written_is_named_on_the_page(tmp_path):
    (tmp_path / "file").touch()
    keep_saved(tmp_path / "file" / "history.db", ward := in_vf(), until=lambda: ward.notice)
    assert "A restart will forget the alarms" in ward.notice
