import os

import pytest

from edge.atomic import atomic_write


def test_a_write_that_fails_leaves_the_old_file_and_no_draft(tmp_path):
    name = "long" * (20 if os.name == "nt" else 62)  # Windows limits the whole path to 260 characters
    (path := tmp_path / name).write_bytes(b"old")
    with pytest.raises(KeyboardInterrupt), atomic_write(path) as file:
        file.write(b"half")
        raise KeyboardInterrupt
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]


def test_two_writers_never_mix(tmp_path):
    with atomic_write(tmp_path / "f") as last, atomic_write(tmp_path / "f") as first:
        last.write(b"last")
        first.write(b"the first")
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"last"]


@pytest.mark.skipif(os.name == "nt", reason="on Windows a file has its folder's rights")
def test_a_private_file_is_never_open_to_others(tmp_path):
    (path := tmp_path / "f").touch(0o644)
    with atomic_write(path, private=True) as file:
        assert os.fstat(file.fileno()).st_mode & 0o077 == 0
    assert path.stat().st_mode & 0o777 == 0o600
