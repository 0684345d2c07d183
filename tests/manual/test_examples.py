"""Every `vigil` command in the manual is parsed, and those that end by themselves and need nothing outside are run.

A synthetic patient stands in for each public record, and a replay is not paced.
"""

import json
import os
import re
import shlex
import shutil
import subprocess
import sys
import tomllib
from itertools import groupby

import numpy as np
import pytest

from edge.cli.main import _build_parser
from edge.running.settings_file import read_settings
from firmware_sim.scenario import Episode, Scenario
from firmware_sim.scenario_file import load_scenario
from tests.manual.pages import CHECKOUT, PAGES, blocks, command_lines
from tests.running import VIGIL, write_record
from trainer.cli.fetch import DATABASES

NEEDS_MORE = re.compile(r"--mqtt|--link|--web|--on-alarm|--data|/dev/|physionet:|\.tflite|sudo|[&<]")


def commands(line):
    """The arguments of each `vigil` in a line of shell."""
    if "vigil " not in line:
        return []
    words = shlex.split(line, comments=True)
    parts = [list(part) for ends, part in groupby(words, {"|", "&&", "&", ";", "<", ">"}.__contains__) if not ends]
    parts = [part[3:] if part[:2] == ["sudo", "-u"] else part for part in parts]
    return [part[1:] for part in parts if part[0] == "vigil"]


def can_run(line, folder):
    def has_input(name):
        return name == "-" or (not name.startswith("/") and any(folder.glob(f"{name.removeprefix('~/')}*")))

    found = commands(line)
    return (
        found
        and line.startswith("vigil")
        and not NEEDS_MORE.search(line.partition(" #")[0])
        and all(
            command == "sim" or (command in ("run", "report", "rules") and rest and has_input(rest[0]))
            for command, *rest in found
        )
    )


@pytest.fixture(scope="module")
def patient_mv():
    return Scenario([Episode("sinus", 20), Episode("vf", 15)]).render(250).mv


@pytest.fixture
def folder(page, tmp_path, patient_mv):
    """A user's home, with what the page takes for granted."""
    for database, name in re.findall(r"\bdata/([\w-]+)/(\w*)", PAGES[page]):
        (tmp_path / "data" / database).mkdir(parents=True, exist_ok=True)
        write_record(tmp_path / "data" / database / (name or "any"), patient_mv)
    table = np.column_stack([np.arange(patient_mv.size) / 250, patient_mv])
    np.savetxt(tmp_path / "export.csv", table, "%.4f", ",", header="time_s,ecg_mV", comments="")
    shutil.copytree(CHECKOUT / "tests/version_1/data", tmp_path / ".local/share/vigil/bed1")
    return tmp_path


def run(command, folder):
    environment = os.environ | {"HOME": str(folder), "PYTHONPATH": str(CHECKOUT), "MPLBACKEND": "agg"}
    done = subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, f"{command[-1]}\n{done.stderr}"
    return done.stdout


@pytest.mark.parametrize("page", PAGES)
def test_each_command_is_one_that_vigil_takes(page):
    for arguments in (arguments for line in command_lines(page) for arguments in commands(line)):
        _build_parser(arguments).parse_args(arguments)


@pytest.mark.parametrize("page", PAGES)
def test_each_record_is_one_that_a_user_can_fetch(page):
    assert set(re.findall(r"(?<![\w/])data/([\w-]+)/", PAGES[page])) <= set(DATABASES)


@pytest.mark.parametrize("page", [page for page in PAGES if command_lines(page) and page != "docs/analysis.md"])
def test_commands_run(page, folder):
    vigil = f'vigil() {{ [ "$1" != run ] || set -- "$@" --fast; {shlex.join(VIGIL)} "$@"; }}'
    lines = (line for line in command_lines(page) if can_run(line, folder))  # one may make the next one's input
    printed = [run(["bash", "-o", "pipefail", "-c", f"{vigil}\n{line}"], folder) for line in lines]
    if page == "docs/tutorial.md":
        assert '"vf"' in "".join(printed)
        assert {path.name for path in folder.glob("*.html")} == {"arrest.html", "bed1.html"}


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_runs(page, folder):
    if page == "docs/analysis.md":  # its commands run here, since its example reads what they write
        test_commands_run(page, folder)
    printed = run([sys.executable, "-c", "\n".join(blocks(page, "python"))], folder)
    if page == "README.md":
        assert "asystole" in printed
    if page == "docs/analysis.md":
        assert "Ventricular fibrillation 1" in printed
        assert {path.name for path in folder.glob("tour*.png")} == set(re.findall(r"\(images/(.*)\)", PAGES[page]))


@pytest.mark.parametrize("page", PAGES)
def test_settings_scenarios_and_events_can_be_read(page, tmp_path):
    for text in blocks(page, "toml"):
        (file := tmp_path / "example.toml").write_text(text)
        (load_scenario if "rhythm" in tomllib.loads(text) else read_settings)(file)
    for text in blocks(page, "json"):
        for message in re.split(r"\n(?=\{)", text):
            json.loads(message)
