import json
import subprocess

import numpy as np
import pytest

from edge import Monitor
from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.boards.protocols import recognise
from edge.sources.opening import open_source
from firmware_sim.bench import capture
from firmware_sim.boards import BOARDS, make_board
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.boards import joined, olimex_frames, replay, watch_source
from tests.conftest import NO_DATA
from tests.running import VIGIL
from tests.signals import of_type, raised, verdicts

VARIANTS = [(protocol, variant) for protocol, variants in BOARDS.items() for variant in variants]
SINUS = Scenario([Episode("sinus", 3, amplitude_mv=0.8)])


@pytest.mark.parametrize(("protocol", "variant"), VARIANTS)
def test_every_board_is_recognised_and_gives_back_the_patients_voltage(protocol, variant):
    board, data = make_board(protocol, variant), capture(SINUS, protocol, variant=variant)
    assert recognise(data[1:]) == protocol
    states_gain = variant == "csv" or (protocol not in ("text", "olimex", "chords") and variant != "interim")
    states_rate = variant not in ("ad8232", "ad8232-5v", "plain", "plotter", "inverted-125", "paused")
    source = replay(data, gain=None if states_gain else board.counts_per_mv, fs=None if states_rate else board.fs)
    mv, truth = joined(source), SINUS.render(1000).mv
    assert source.fs == board.sample_hz
    assert len(mv) == pytest.approx(3 * source.fs, abs=1)
    delay_s = 0.64 if variant in ("library1", "interim", "v3", "v3-header", "v4") else -0.004 * (variant == "daisy")
    times_s = np.arange(len(mv)) / source.fs - delay_s
    error = (mv - np.interp(times_s, np.arange(len(truth)) / 1000, truth))[times_s > 0.1]
    assert np.std(error) < 0.015


@pytest.mark.parametrize("protocol", BOARDS)
def test_a_loose_lead_and_lost_bytes_are_no_arrest(protocol):
    troubles = [Artefact("lost_bytes", 6, 6), Artefact("loose_lead", 12, 6)]
    data = capture(Scenario([Episode("sinus", 26)], troubles), protocol)
    events = watch_source(replay(data, protocol=protocol, fs=make_board(protocol).fs))
    assert 12 < raised(events)["lead_off"] < 14.1
    assert set(raised(events)) <= {"lead_off", "poor_signal"}
    assert "shock" not in verdicts(events)
    assert events[-1].t == pytest.approx(26, abs=0.2)


@pytest.mark.parametrize(
    ("name", "frames", "advice", "alarms", "bpm"),
    [
        ("nsr", 6316, "no_shock", set(), 72),
        ("afib", 7408, "no_shock", {"af", "tachycardia"}, 164),
        ("vt-fast", 6783, "shock", {"vt"}, None),
        ("vf", 6672, "shock", {"vf"}, None),
        ("asys", 6480, "no_shock", {"asystole"}, None),
    ],
)
def test_captures_from_a_real_olimex_shield(data_dir, name, frames, advice, alarms, bpm):
    if not (data_dir / "olimex").is_dir():
        pytest.skip(f"{NO_DATA} hold the captures of logston/olimex-ekg-emg: put them in {data_dir / 'olimex'}")
    source = open_source(str(data_dir / "olimex" / f"{name}.bin"), SourceOptions(fs=125))
    events = watch_source(source)
    source.close()
    assert (source.tally.frames, source.tally.lost_frames) == (frames, 0)
    assert verdicts(events) == ["unknown", advice]
    assert set(raised(events)) == alarms
    if bpm:
        assert np.median([v.heart_rate for v in of_type(events, "vitals") if v.heart_rate]) == pytest.approx(bpm, abs=3)


@pytest.mark.parametrize(("is_sound", "alarms"), [(True, set()), (False, {"poor_signal"})])
def test_a_sensor_that_comes_back_raises_poor_signal_only_if_its_data_stay_away(is_sound, alarms):
    monitor = Monitor(250)
    monitor.fault("sensor_lost", True)
    monitor.gap(500)
    events = monitor.fault("sensor_lost", False)
    events += monitor.push(SINUS.render(250).mv) if is_sound else monitor.gap(750)
    assert set(raised(events)) == alarms


def test_a_capture_on_standard_input_reports_its_damage():
    frames = olimex_frames([500, 520] * 200)
    command = [*VIGIL, "run", "-", "--json", "--fast"]
    done = subprocess.run(command, input=b"".join(frames[:100] + frames[107:]), capture_output=True, check=True)
    assert json.loads(done.stdout.splitlines()[-1])["samples"] == 400
    for news in (b"frames lost: 7", b"usual 250 Hz", b"give --gain"):
        assert news in done.stderr


@pytest.mark.parametrize(
    ("data", "options", "cure"),
    [
        (b"", {"protocol": "olimex"}, "holds no olimex frames"),
        (b"".join(olimex_frames([512] * 50)), {"protocol": "cyton"}, "looks like --protocol olimex"),
        (b"\x01\x02" * 100, {}, "give --protocol"),
        (b"512\n" * 100, {"protocol": "text"}, "with --fs"),
        (b"512\n" * 100, {"protocol": "text", "fs": 50}, "100 to 8000"),
        (b"", {"protocol": "arduino"}, "choose from ads1292r"),
        (b"", {"protocol": "text", "baud": 0}, "--baud 0"),
        (b"", {"protocol": "text", "gain": 0}, "--gain 0"),
    ],
)
def test_bad_input_names_its_cure(data, options, cure):
    with pytest.raises(InputError, match=cure):
        replay(data, **options)
