from pathlib import Path

import pytest

from edge import InputError, Limits
from edge.running.settings import Settings
from edge.running.settings_file import read_settings

TEXT = """# Bed by the window
source = "COM3"
device = "Bett ä"
channel = 1
fs = 250
model = ["pwv", "mine.tflite"]
mqtt = "mqtt://pi"
home-assistant = true
data = "data"

[limits]
asystole_s = 3
vt_beats = 6
"""


def read(folder, text, encoding="utf-8"):
    (folder / "vigil.toml").write_bytes(text.encode(encoding))
    return read_settings(folder / "vigil.toml")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\xa0 \n\xa0"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, line_end):
    assert Settings(**read(tmp_path, TEXT.replace("\n", line_end), encoding)) == Settings(
        source=("COM3",),
        device="Bett ä",
        channel=("1",),
        fs=250.0,
        model=("pwv", str(tmp_path / "mine.tflite")),
        mqtt="mqtt://pi",
        home_assistant=True,
        data=tmp_path / "data",
        limits=Limits(asystole_s=3.0, vt_beats=6),
    )


def test_only_paths_among_the_sources_start_from_the_files_folder(tmp_path):
    text = 'version = 1\nsources = ["cu01", "-", "physionet:vfdb/418", "~/a.csv", "/dev/ttyUSB0"]'
    expected = (str(tmp_path / "cu01"), "-", "physionet:vfdb/418", str(Path.home() / "a.csv"))
    assert read(tmp_path, text) == {"source": (*expected, str(Path(tmp_path.anchor, "dev/ttyUSB0")))}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('devise = "a"', "no setting 'devise': did you mean 'device'"),
        ("[limits]\nasystole = 3", "did you mean 'asystole_s'"),
        ("vt_bpm = 120", r"move it under \[limits\]"),
        ("[limits]\nfast = true", r"move it above \[limits\]"),
        ("[limits]\nvt_bpm = 5", "vt_bpm is 5"),
        ("limits = 3", "must be a table"),
        ("zzz = 1", "the settings here are"),
        ("version = 2\nnew = 1", "format version 2"),
        ("fs = true", "fs must be a number"),
        ("chunk = 2.5", "chunk must be a whole number"),
        ("fast = 1", "true or false"),
        ("fs = 250,5", "line 1"),
        ("device = \u201cbed\u201d", "straight quotes"),
        ("max_disk_mb = 1\nmax-disk-mb = 2", "set twice"),
        ("#" * 2_000_000, "too large"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_with_its_cure(tmp_path, text, words):
    with pytest.raises(InputError, match=rf"vigil\.toml.*{words}"):
        read(tmp_path, text)


def test_a_number_in_quotes_is_a_number(tmp_path):
    assert read(tmp_path, 'fs = "250.5"\nbaud = "9600"') == {"fs": 250.5, "baud": 9600}
