import contextlib
import os
import sqlite3
from pathlib import Path

import pytest

from edge.errors import InputError
from edge.problems import Problems
from edge.store import journal as journal_module
from edge.store.folder import FolderInUse, claimed, default_folder
from edge.store.journal import Journal
from edge.store.reader import read_log

pytestmark = pytest.mark.quick


def opened(folder, problems=None, max_bytes=10**8, device="bed1"):
    return contextlib.closing(Journal(folder, device, problems or Problems(), max_bytes))


def add(journal, *, send=True, **fields):
    seq = journal.next_seq()
    journal.append({"type": "alarm", "seq": seq, **fields}, send=send)
    journal.save()
    return seq


def waiting(journal):
    return [row.seq for row in journal.waiting()]


@contextlib.contextmanager
def full_disk():
    """No file may grow. Python ignores the signal, so writes fail as they do without space."""
    resource = pytest.importorskip("resource", reason="Windows cannot limit the size of files")
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (0, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)


@pytest.fixture(autouse=True)
def retry_at_once(monkeypatch):
    monkeypatch.setattr(journal_module, "RETRY_S", 0)


def test_a_row_leaves_the_outbox_only_when_delivered_and_stays_in_the_log(tmp_path):
    with opened(tmp_path) as journal:
        first, history, second = add(journal), add(journal, send=False), add(journal)
        journal.mark_delivered(first)
        journal.save()
    with opened(tmp_path) as journal, opened(tmp_path, device="other") as other:
        assert (waiting(journal), waiting(other)) == ([second], [])
    assert [event["seq"] for event in read_log(tmp_path)] == [first, history, second]


def test_seq_is_not_reused_when_the_clock_goes_back_or_the_log_is_lost(tmp_path, monkeypatch):
    with opened(tmp_path / "data") as journal:
        unlogged = max(journal.next_seq() for _ in range(10))
    with opened(tmp_path / "new") as journal:
        assert journal.next_seq() > unlogged
    monkeypatch.setattr(journal_module.time, "time_ns", lambda: 0)
    with opened(tmp_path / "data") as journal:
        assert journal.next_seq() > unlogged


def test_a_full_disk_is_reported_and_caught_up_with(tmp_path):
    problems = Problems()
    with opened(tmp_path, problems) as journal:
        sent = [add(journal), add(journal)]
        with full_disk():
            sent += [add(journal), add(journal)]
            journal.mark_delivered(sent[0])
            journal.save()
            seen = waiting(journal), problems.present
        assert seen[0] == sent[1:]
        assert "cannot write the event log" in seen[1][0]
        journal.save()
        assert (waiting(journal), problems.present) == (sent[1:], ())
    assert [event["seq"] for event in read_log(tmp_path)] == sent


def test_a_folder_that_cannot_be_made_keeps_the_outbox_and_bounds_the_history(tmp_path):
    (tmp_path / "file").touch()
    problems = Problems()
    with opened(tmp_path / "file" / "data", problems) as journal:
        alarm = add(journal)
        for _ in range(2500):
            add(journal, send=False)
        assert waiting(journal) == [alarm]
        assert problems.present
        (tmp_path / "file").unlink()
        journal.save()
    logged = [event["seq"] for event in read_log(tmp_path / "file" / "data")]
    assert logged[0] == alarm
    assert 1000 <= len(logged) <= 2000


def test_a_log_that_another_program_has_locked_holds_nothing_up(tmp_path):
    with opened(tmp_path) as journal, contextlib.closing(sqlite3.connect(tmp_path / "events.db")) as other:
        other.execute("BEGIN IMMEDIATE")
        seq = add(journal)
        assert waiting(journal) == [seq]
        other.rollback()
        journal.save()
        assert journal.is_on_disk


@pytest.mark.parametrize("first_bad_byte", [0, 100, 4096, 8192])
def test_a_damaged_log_is_set_aside_and_a_new_one_begins(tmp_path, caplog, first_bad_byte):
    with opened(tmp_path) as journal:
        add(journal)
    data = (tmp_path / "events.db").read_bytes()
    (tmp_path / "events.db").write_bytes(data[:first_bad_byte].ljust(len(data), b"\xa5"))
    with opened(tmp_path) as journal:
        seq = add(journal)
        assert waiting(journal) == [seq]
    assert "is damaged" in caplog.text
    assert len(list(tmp_path.glob("damaged-*-events.db"))) == 1
    assert [event["seq"] for event in read_log(tmp_path)] == [seq]


def test_what_can_be_read_of_a_damaged_outbox_is_still_sent(tmp_path):
    with opened(tmp_path) as journal:
        seq = add(journal)
    with contextlib.closing(sqlite3.connect(tmp_path / "events.db")) as other:
        other.execute("DROP TABLE state")
    with opened(tmp_path) as journal:
        assert waiting(journal) == [seq]


def test_a_newer_format_is_refused_and_left_untouched(tmp_path):
    with contextlib.closing(sqlite3.connect(tmp_path / "events.db")) as other:
        other.execute("PRAGMA user_version = 2")
    before = (tmp_path / "events.db").read_bytes()
    for use in (lambda: opened(tmp_path), lambda: list(read_log(tmp_path))):
        with pytest.raises(InputError, match="format version 2"):
            use()
    assert [path.read_bytes() for path in tmp_path.iterdir()] == [before]


def test_the_log_forgets_its_oldest_history_at_the_cap_but_nothing_unsent(tmp_path):
    with opened(tmp_path, max_bytes=100_000) as journal:
        alarm = add(journal)
        last = [add(journal, send=False, pad="x" * 300) for _ in range(1500)][-1]
        assert waiting(journal) == [alarm]
    assert (tmp_path / "events.db").stat().st_size < 110_000
    assert list(read_log(tmp_path))[-1]["seq"] == last


def test_a_folder_serves_one_monitor_at_a_time(tmp_path):
    with claimed(tmp_path), pytest.raises(FolderInUse, match=r"process \d+"), claimed(tmp_path):
        pass
    with claimed(tmp_path):
        assert (tmp_path / "lock").exists()


@pytest.mark.skipif(os.name == "nt", reason="Windows has its own place")
def test_the_default_folder_stays_where_it_always_was(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("XDG_DATA_HOME", "relative")
    assert default_folder("bed1") == tmp_path / ".local/share/vigil/bed1"


def test_no_device_id_leaves_the_data_home(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    folders = {default_folder(device).resolve() for device in ("bed1", ".", "..", "%2E", "a\\b", "Bett ä")}
    assert len(folders) == 6
    home = os.environ["LOCALAPPDATA"] if os.name == "nt" else tmp_path
    assert {folder.parent for folder in folders} == {Path(home, "vigil").resolve()}
