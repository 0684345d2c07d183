import re
import subprocess

import pytest

from tests.broker import program


@pytest.fixture(params=["vigil", "vigil-station"])
def unit(request, machine):
    machine.run()
    return machine.prefix / f"etc/systemd/system/{request.param}.service"


def analyze(*arguments):
    return subprocess.run([program("systemd-analyze"), *arguments], capture_output=True, text=True)


def test_systemd_finds_no_fault(unit):
    done = analyze("verify", "--man=no", unit)
    # A misspelt setting is only a warning. Those about the machine's own units are not ours.
    assert (done.returncode, [line for line in done.stderr.splitlines() if "vigil" in line]) == (0, [])


def test_exposure_is_low(unit):
    report = analyze("security", "--offline=true", unit).stdout
    assert float(re.search(r"Overall exposure level for \S+ ([\d.]+)", report)[1]) <= 2.5, report


@pytest.mark.parametrize("name", ["vigil", "vigil-station"])
def test_every_path_is_under_the_prefix(machine, name):
    machine.run()
    paths = re.findall(r"(?<![^ =])/\S+", " ".join(" ".join(values) for values in machine.service(name).values()))
    assert paths
    assert [path for path in paths if not path.startswith(f"{machine.prefix}/")] == []
