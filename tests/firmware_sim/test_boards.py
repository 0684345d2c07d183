"""The encoders, against frames written out from each firmware's format. No decoder of the monitor's is used."""

import numpy as np
import pytest

from firmware_sim.bench import capture
from firmware_sim.boards import make_board
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.running import write_record

pytestmark = pytest.mark.quick


def level(mv, lead_off=False):
    return lambda t: (np.full(len(t), float(mv)), np.full(len(t), lead_off))


@pytest.mark.parametrize(
    ("protocol", "variant", "gain", "mv", "frame"),
    [
        ("text", "ad8232", None, 0.293, "3631320D0A"),
        ("olimex", None, 100, 0.05, "A55A02050205"),
        ("ads1292r", "library2", 100, -0.4, "0AFA080002D8FF"),
        ("max30003", "current", None, -0.381, "0AFA0C00020006FFFF4103000048000000000B"),
        ("max30003", "2022", 1, -997, "0AFA0C0002030006FF41030000"),
        ("healthypi", "v4", None, 3, "0AFA1400027A00"),
        ("healthypi", "v5", None, 1, "0AFA160002F6280000"),
        ("healthypi", "v5-zephyr", None, 1, "0AFA16000200F62800"),
        ("chords", "uno-r3", 100, 1, "C77C070264" + "0200" * 5 + "01"),
        ("cyton", "stock", None, -1, "A005FF513D" + "00" * 27 + "C0"),
        ("bitalino", None, None, 0.551, "F0CA57"),
    ],
)
def test_a_voltage_gives_its_known_frame(protocol, variant, gain, mv, frame):
    board = make_board(protocol, variant, gain=gain)
    board.start_on_ecg(0)
    assert bytes.fromhex(frame) in board.run(2, level(mv))


@pytest.mark.parametrize(
    ("protocol", "question", "answer", "start", "stop"),
    [
        ("chords", b"WHORU\n", b"UNO-R3\r\n", b"START\n", b"STOP\n"),
        ("cyton", b"v", b"$$$", b"b", b"s"),
        ("bitalino", b"\x07", b"BITalino_v5.1\n", b"\x05", b"\xff"),
    ],
)
def test_a_board_obeys_its_commands(protocol, question, answer, start, stop):
    board, sent = make_board(protocol), []
    for second, command in enumerate([b"", question, start, stop]):
        board.receive(command, second)
        sent.append(board.run(second + 1, level(0)))
    assert (sent[0], sent[3]) == (b"", b"")
    assert sent[1].endswith(answer)
    assert board.frames_made == board.fs


@pytest.mark.parametrize(
    ("mv", "lead_off", "lines"), [(0, False, 192), (9, False, 160), (-1.3, False, 240), (0, True, 320)]
)
def test_the_ad8232_sketch_is_paced_by_its_wire(mv, lead_off, lines):
    assert make_board("text").run(1, level(mv, lead_off)).count(b"\r\n") == lines


def test_the_cables_faults_take_their_share_of_bytes():
    def size(*artefacts):
        return len(capture(Scenario([Episode("sinus", 4)], artefacts), "olimex"))

    assert size() == 4 * 250 * 17
    assert size(Artefact("unplug", 1, 1)) == pytest.approx(0.75 * size(), abs=17)
    assert size(Artefact("lost_bytes", fraction=0.1)) == pytest.approx(0.9 * size(), rel=0.01)


def test_a_record_is_sampled_by_the_boards_own_clock(tmp_path):
    record = write_record(tmp_path / "tone", np.sin(2 * np.pi * 5 * np.arange(720) / 360), fs=360)
    data = capture(record, "cyton", gain=1000)
    counts = [int.from_bytes(data[at + 2 : at + 5], "big", signed=True) for at in range(0, len(data), 33)]
    assert len(counts) == 500
    assert counts[5:-5] == pytest.approx(1000 * np.sin(2 * np.pi * 5 * np.arange(5, 495) / 250), abs=10)
