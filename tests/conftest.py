import gc
import os
import tempfile
from collections import Counter
from pathlib import Path

import pytest
from hypothesis import settings

from edge import Monitor
from edge.models.loader import shipped_models

# The two that compile every kernel get a worker each. Those that mostly wait run beside them, and short ones last.
STARTING_ORDER = (
    *("tests/deploy/test_other_platforms.py", "tests/deploy/test_real_install.py"),
    *("tests/edge/station/", "tests/edge/sources/live/", "tests/edge/sinks/mqtt/", "tests/firmware_sim/"),
    *("tests/trainer/test_train.py", "tests/manual/", "tests/trainer/", "tests/deploy/", "tests/edge/running/"),
)
NO_DATA = "no ECG databases"

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The public databases: $VIGIL_TEST_DATA, or shared/data beside the checkout."""
    folder = Path(os.environ.get("VIGIL_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "cudb").is_dir():
        assert "VIGIL_TEST_DATA" not in os.environ, f"VIGIL_TEST_DATA names {folder}, which has no cudb"
        pytest.skip(f"{NO_DATA} in {folder}: set VIGIL_TEST_DATA to a folder that 'vigil fetch' filled")
    return folder


def compile_kernels():
    for name in shipped_models():
        Monitor(250, models=[name])


@pytest.fixture(scope="session", autouse=True)
def compiled_kernels():
    """So that no test hears the notice of a first start, whichever runs first."""
    compile_kernels()


@pytest.fixture(autouse=True)
def collected_garbage():
    """What a test leaves open fails that test, and not whichever runs when the collector next does."""
    gc.collect()
    gc.freeze()  # so that each collection looks at one test's objects only
    yield
    gc.collect()


@pytest.fixture(scope="session")
def user_folders(tmp_path_factory):
    """Apart from the tests' own folders, since pytest lists all of those to number each new one."""
    return tmp_path_factory.mktemp("xdg")


@pytest.fixture(autouse=True)
def own_user_folders(user_folders, monkeypatch):
    """No test reads or writes the user's own data or cache."""
    for name in ("XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, tempfile.mkdtemp(dir=user_folders))


@pytest.fixture(autouse=True)
def synchronised_clock(monkeypatch):
    """Messages are the same whether or not this machine has a time server."""
    monkeypatch.setattr("edge.store.clock.is_unsynchronised", lambda: False)


def pytest_collection_modifyitems(items):
    """So that no core is idle, and no worker is left to finish a long test alone."""
    items.sort(key=lambda item: [not item.nodeid.startswith(path) for path in STARTING_ORDER])


def skips(reporter):
    """The tests that lacked the databases, and those that lacked something else."""
    skipped = reporter.stats.get("skipped", []) if reporter else []
    without_data = [report for report in skipped if NO_DATA in report.longrepr[2]]
    return without_data, [report for report in skipped if report not in without_data]


def pytest_terminal_summary(terminalreporter):
    if without_data := skips(terminalreporter)[0]:
        terminalreporter.section(f"Left out {len(without_data)} tests that need the ECG databases")
        for file, count in sorted(Counter(report.nodeid.partition("::")[0] for report in without_data).items()):
            terminalreporter.line(f"{count:4} in {file}")


def pytest_sessionfinish(session):
    """CI installs every program, so a skip there means that a check did not run. It cannot install the databases."""
    if os.environ.get("CI") and skips(session.config.pluginmanager.get_plugin("terminalreporter"))[1]:
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
