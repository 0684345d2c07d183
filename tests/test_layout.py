"""Imports point one way, and no folder grows past what can be taken in at a glance."""

import ast
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

pytestmark = pytest.mark.quick

CHECKOUT = Path(__file__).parents[1]
MOST_MODULES = 15

# A part may import itself and those on later lines. Parts on one line know nothing of each other.
LAYERS = """
    trainer.cli
    trainer.fetching
    trainer.bench trainer.explaining
    trainer.papers
    trainer.tasks.af trainer.tasks.alarms trainer.tasks.beats trainer.tasks.shock
    trainer.tasks.qrs
    trainer.frame
    trainer.scoring trainer.export trainer.fuzzy
    trainer.datasets trainer.search
    trainer
    firmware_sim
    edge.cli
    edge.cohort
    edge.analysis edge.doctor
    edge.report edge.scoring
    edge.annotations
    edge.running
    edge.station
    edge.sinks
    edge.mqtt
    edge.small_files
    edge.sources
    edge.monitor
    edge.alarms
    edge.papers
    edge.rhythm
    edge.beats
    edge.shock
    edge.signal_path
    edge.block
    edge.qrs
    edge.quality
    edge.models edge.store
    edge.dsp
    edge
"""
LAYER_OF = {part: number for number, line in enumerate(LAYERS.splitlines()) for part in line.split()}


def files(*folders):
    return [file.relative_to(CHECKOUT) for folder in folders for file in (CHECKOUT / folder).rglob("*.py")]


def part_of(module):
    return max((part for part in LAYER_OF if f"{module}.".startswith(f"{part}.")), key=len, default=None)


def imports(file):
    for node in ast.walk(ast.parse((CHECKOUT / file).read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{file}: write the import in full"
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_imports_point_down_the_layers():
    upward = []
    for file in files("edge", "trainer", "firmware_sim"):
        if file == Path("edge/__init__.py"):  # the public names, which it loads on first use
            continue
        own = part_of(".".join(file.with_suffix("").parts))
        for name in imports(file):
            if (other := part_of(name)) not in (None, own) and LAYER_OF[other] <= LAYER_OF[own]:
                upward.append(f"{file} imports {name}")
    assert not upward


def test_the_monitor_needs_no_tensorflow():
    found = {name.partition(".")[0] for file in files("edge") for name in imports(file)}
    assert not found & {"tensorflow", "keras"}


def test_only_what_needs_a_checkout_is_in_benchmarks():
    """Every other measurement is a part of `vigil bench` or a table of `vigil evaluate`, which users can run."""
    assert not [name for file in files("benchmarks") for name in imports(file) if name.startswith("trainer.bench.")]
    shipped = {name.partition(".")[0] for file in files("edge", "trainer", "firmware_sim") for name in imports(file)}
    assert not shipped & {"benchmarks", "tests"}


def test_no_folder_holds_too_many_modules():
    modules = files("edge", "trainer", "firmware_sim", "benchmarks", "tests")
    counts = Counter(str(file.parent) for file in modules if file.name != "__init__.py")
    assert not {folder: count for folder, count in counts.items() if count > MOST_MODULES}


def test_help_loads_no_heavy_package():
    command = [sys.executable, "-X", "importtime", "-c", "from edge.cli.main import main; main(['--help'])"]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    assert "train" in done.stdout
    assert not {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()} & {"numpy", "rich", "aiohttp"}


def test_reading_a_file_needs_no_compiler():
    program = "import sys, edge.sources.opening; sys.exit('numba' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", program], check=False).returncode == 0
