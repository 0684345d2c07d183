import gc
import os
from pathlib import Path

import pytest
from hypothesis import settings

from edge import Monitor
from edge.models.loader import shipped_models

SLOWEST_FIRST = ("tests/deploy/", "tests/trainer/test_train.py", "tests/trainer/")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def data_dir():
    """The public databases: $VIGIL_TEST_DATA, or shared/data beside the checkout."""
    folder = Path(os.environ.get("VIGIL_TEST_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / "cudb").is_dir():
        pytest.skip(f"no ECG databases in {folder}: set VIGIL_TEST_DATA to a folder that 'vigil fetch' filled")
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


@pytest.fixture(autouse=True)
def own_user_folders(tmp_path_factory, monkeypatch):
    """No test reads or writes the user's own data or cache."""
    for name in ("XDG_DATA_HOME", "XDG_STATE_HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path_factory.mktemp("xdg")))


@pytest.fixture(autouse=True)
def synchronised_clock(monkeypatch):
    """Messages are the same whether or not this machine has a time server."""
    monkeypatch.setattr("edge.store.clock.is_unsynchronised", lambda: False)


def pytest_collection_modifyitems(items):
    """The long tests go first, so that no worker is left to finish one alone."""
    items.sort(key=lambda item: [not item.nodeid.startswith(path) for path in SLOWEST_FIRST])


def pytest_sessionfinish(session):
    """CI installs everything, so a skip there means that a check did not run."""
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and reporter and reporter.stats.get("skipped"):
        session.exitstatus = pytest.ExitCode.TESTS_FAILED
