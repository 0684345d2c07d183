"""A key changes with the code that shapes a result, and with nothing else."""

import numpy as np
import pytest

from edge.errors import InputError
from trainer.cache import cached_arrays, fingerprint
from trainer.output import save_arrays


def test_arrays_are_made_once_for_each_input_and_each_text_of_their_code(tmp_path):
    for folder, text in {"first": "x = 1", "moved": "x = 1", "edited": "x = 2"}.items():
        (tmp_path / folder / "inner").mkdir(parents=True)
        (tmp_path / folder / "inner" / "code.py").write_text(text)
    made = []
    for case in [("first", 0), ("moved", 0), ("first", 1), ("edited", 1)]:
        arrays = cached_arrays("test", lambda c=case: made.append(c) or {"x": [1]}, case[1], code=[tmp_path / case[0]])
        assert arrays["x"].tolist() == [1]
    assert made == [("first", 0), ("first", 1), ("edited", 1)]


def test_a_fingerprint_follows_a_records_files_and_labels_and_no_other_record(tmp_path):
    seen = []
    for name in ("a.hea", "a.atr", "labels.csv", "ab.hea"):
        (tmp_path / name).touch()
        seen.append(len(fingerprint([tmp_path / "a"])))
    assert seen == [1, 2, 3, 3]


def test_a_failed_save_leaves_the_old_file_and_nothing_else(tmp_path, monkeypatch):
    def fill_the_disk(file, **_):
        file.write(b"half")
        raise OSError(28, "No space left on device")

    save_arrays(tmp_path / "a.npz", values=[1])
    monkeypatch.setattr(np, "savez", fill_the_disk)
    with pytest.raises(InputError, match="No space"):
        save_arrays(tmp_path / "a.npz", values=[2])
    with np.load(tmp_path / "a.npz") as saved:
        assert (saved["values"].tolist(), [file.name for file in tmp_path.iterdir()]) == ([1], ["a.npz"])
