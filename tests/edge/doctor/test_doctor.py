import grp
import os
import sys
from types import SimpleNamespace

import pytest

from edge.cli.main import main
from edge.doctor import ports
from edge.doctor.broker import check_broker
from edge.doctor.disk import check_disk
from edge.errors import VigilError
from edge.models.runtime import find_runtime
from edge.mqtt.options import BrokerOptions
from edge.sources.live.transports import serial_port
from firmware_sim.bench import serve
from tests.broker import Mosquitto, free_port


@pytest.fixture(autouse=True)
def plugged(monkeypatch):
    """In place of this machine's own ports."""
    found = []
    monkeypatch.setattr("serial.tools.list_ports.comports", lambda: found)
    return found


def doctor(capsys, *arguments):
    return main(["doctor", *map(str, arguments)]), capsys.readouterr().out


def test_a_sound_machine_with_a_board_passes(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(ports, "LISTEN_S", 0.2)
    with serve("sinus", "olimex", tmp_path / "ecg"):
        status, report = doctor(capsys, tmp_path / "ecg", "--data", tmp_path / "new" / "data")
    assert (status, "FAIL" in report) == (0, False)
    for news in ("pwv", "olimex at", "samples a second", "give --gain", "not checked", "MB free"):
        assert news in report
    assert not (tmp_path / "new").exists()


def test_each_fault_in_a_settings_file_is_reported(tmp_path, capsys):
    (tmp_path / "bad.tflite").write_text("no model")
    (tmp_path / "file").touch()
    (tmp_path / "vigil.toml").write_text('model = "bad.tflite"\ndata = "file/data"\n')
    status, report = doctor(capsys, tmp_path / "absent", "--config", tmp_path / "vigil.toml")
    assert status == 1
    assert [line.split()[1] for line in report.splitlines() if line.startswith("FAIL")] == ["models", "port", "disk"]


def test_a_missing_runtime_says_what_to_install(capsys, monkeypatch):
    for module in ("ai_edge_litert.interpreter", "tflite_runtime.interpreter"):
        monkeypatch.setitem(sys.modules, module, None)
    status, report = doctor(capsys)
    assert (status, "run 'pip install" in report, "ai-edge-litert'" in report) == (1, True, True)


def test_on_32_bit_arm_it_says_that_nothing_can_be_installed(capsys, monkeypatch):
    for module in ("ai_edge_litert.interpreter", "tflite_runtime.interpreter"):
        monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.setattr("platform.machine", lambda: "armv7l")
    status, report = doctor(capsys)
    assert (status, "64-bit OS" in report, "pip" in report, "again" in report) == (1, True, False, False)
    with pytest.raises(VigilError, match="64-bit OS"):
        find_runtime()


def test_a_forbidden_port_names_the_group_to_join(tmp_path, plugged, monkeypatch):
    group = next(group for group in grp.getgrall() if group.gr_gid not in (0, os.getgid(), *os.getgroups()))
    node = SimpleNamespace(stat=lambda: SimpleNamespace(st_gid=group.gr_gid, st_mode=0o20660))
    monkeypatch.setattr(serial_port, "Path", lambda name: node)  # root is let into any real one
    plugged.append(SimpleNamespace(device=str(tmp_path / "ttyACM0"), description="Arduino Uno", vid=0x2341))
    (result,) = ports.list_ports()
    assert result.status == "FAIL"
    assert f"usermod -aG {group.gr_name} " in result.text


def test_a_broker_is_tried_with_the_login(tmp_path):
    with Mosquitto(tmp_path, users={"bed": "secret"}) as broker:
        (good,), (bad,) = (
            list(check_broker(BrokerOptions(mqtt=broker.url.replace("//", f"//bed:{password}@"))))
            for password in ("secret", "guess")
        )
    assert (good.status, bad.status) == ("ok", "FAIL")
    assert "refuses the login" in bad.text
    assert "secret" not in good.text


def test_a_broker_that_is_down_fails():
    (result,) = check_broker(BrokerOptions(mqtt=f"mqtt://127.0.0.1:{free_port()}"))
    assert (result.status, "cannot be reached" in result.text) == ("FAIL", True)


def test_a_cap_beyond_the_free_space_is_noted(tmp_path):
    (result,) = check_disk(tmp_path, cap_mb=1e12)
    assert (result.status, "--max-disk-mb" in result.text) == ("note", True)
