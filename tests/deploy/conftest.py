import compileall
import subprocess
import sys
import zipfile

import pytest

from tests.deploy.installing import CHECKOUT, Machine


@pytest.fixture(scope="session")
def target():
    """Finds a folder that .ci/fetch-targets made."""

    def find(name):
        folder = CHECKOUT / "build" / "targets" / name
        return folder if folder.is_dir() else pytest.skip(f"there is no {folder}: run 'make targets' on Debian")

    return find


@pytest.fixture(scope="session")
def unpacked_wheel(tmp_path_factory):
    """The wheel, built now and unpacked into a folder for PYTHONPATH."""
    pytest.importorskip("hatchling")
    folder = tmp_path_factory.mktemp("wheel")
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, CHECKOUT]
    subprocess.run(build, check=True, cwd=folder)
    with zipfile.ZipFile(next(folder.glob("*.whl"))) as wheel:
        wheel.extractall(folder / "site")
    compileall.compile_dir(folder / "site" / "edge", quiet=1)  # under emulation it takes many times as long
    return folder / "site"


@pytest.fixture
def machine(tmp_path):
    return Machine(tmp_path)
