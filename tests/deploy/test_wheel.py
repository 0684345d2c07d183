"""What the wheel and the sdist hold. An editable install, which the other tests use, would hide a missing file."""

import shutil
import subprocess
import sys
import tarfile
from importlib import metadata

from tests.deploy.installing import CHECKOUT

PACKAGES = ("edge", "firmware_sim", "trainer")
# Each must match something, and between them they must match all that is not Python.
RESOURCES = (
    "edge/models/*.json",
    "edge/models/*.npz",
    "edge/models/*.tflite",
    "edge/py.typed",
    "edge/report/editor/editor.js",
    "edge/report/page/templates/*",
    "firmware_sim/classroom/debrief.html",
    "firmware_sim/classroom/scripts/*.toml",
    "firmware_sim/demo/patient.toml",
    "edge/station/page/*",
    "edge/station/sign_in.html",
    "firmware_sim/scenarios/*.toml",
    "trainer/*/*/*.toml",
)


def files(folder, *patterns):
    found = (path for pattern in patterns for path in folder.glob(pattern))
    # Other tests run the unpacked wheel, and leave bytecode in it.
    return {path.relative_to(folder).as_posix() for path in found if path.is_file() and "__pycache__" not in path.parts}


def test_wheel_holds_the_code_and_its_resources_and_nothing_else(unpacked_wheel):
    assert [pattern for pattern in RESOURCES if not files(unpacked_wheel, pattern)] == []
    wanted = files(CHECKOUT, *RESOURCES, *(f"{package}/**/*.py" for package in PACKAGES))
    assert files(unpacked_wheel, "**/*") - files(unpacked_wheel, "*.dist-info/**/*") == wanted


def test_wheel_has_its_licence_and_commands_and_needs_no_tensorflow(unpacked_wheel):
    [wheel] = metadata.distributions(path=[str(unpacked_wheel)])
    assert wheel.metadata["License-Expression"] == "MIT"
    assert wheel.read_text("licenses/LICENSE") == (CHECKOUT / "LICENSE").read_text()

    commands = {point.module.replace(".", "/") + ".py" for point in wheel.entry_points}
    assert "edge/cli/main.py" in commands
    assert commands <= files(unpacked_wheel, "*/cli/*.py")

    heavy = [line for line in wheel.requires if line.startswith(("tensorflow", "keras", "scikit-learn"))]
    assert {line.rpartition("extra == ")[2].strip("'\"") for line in heavy} == {"train", "dev"}


def test_sdist_holds_the_source_and_not_what_commands_left_beside_it(unpacked_wheel, tmp_path):
    source = shutil.copytree(unpacked_wheel, tmp_path / "source", ignore=shutil.ignore_patterns("*.dist-info"))
    for name in ("LICENSE", "README.md", "pyproject.toml"):
        shutil.copy(CHECKOUT / name, source)
    wanted = files(source, "**/*") | {"PKG-INFO"}
    for name in ("data/cudb/cu01.dat", "models/pwv.tflite", "study/pwv-study.md", "cu01-report.html"):
        (source / name).parent.mkdir(parents=True, exist_ok=True)
        (source / name).touch()

    subprocess.run([sys.executable, "-m", "build", "--sdist", "--no-isolation", source], check=True, cwd=tmp_path)
    with tarfile.open(next(source.glob("dist/*.tar.gz"))) as sdist:
        assert {name.partition("/")[2] for name in sdist.getnames()} == wanted
