"""A gain that is unknown, or stated wrongly, must not turn VF into asystole or asystole into a signal."""

import random
import re
import subprocess
from functools import cache

import numpy as np
import pytest

from edge import InputError, Monitor
from edge.signal_path import SignalPath
from edge.store.reader import read_log, saved_records
from firmware_sim.boards import BOARDS, make_board
from firmware_sim.heart import Episode, Heart
from tests.boards import replay, watch_source
from tests.edge.sources.reading import read
from tests.running import VIGIL
from tests.signals import FS, advice_at, first_shock_s, of_type, raised, story, times_s, verdicts, watch

VARIANTS = [(protocol, variant) for protocol, variants in BOARDS.items() for variant in variants]
PATIENT_HZ = 1000


@cache
def arrest(ending, seed, fs=PATIENT_HZ):
    """20 s of sinus rhythm, then small coarse VF or a flat line with its noise."""
    if ending == "vf":
        after = story(("vf", 14), fs=fs, seed=seed)
        after = after * 0.17 / after.std()
    else:
        after = np.random.default_rng(seed).normal(0, 0.02, 14 * fs)
    return np.concatenate([story(("sinus", 20), fs=fs, seed=seed), after])


def check_arrest(events, ending):
    assert not {name for name, t in raised(events).items() if t < 20} - {"gain"}
    assert first_shock_s(events) > 20
    if ending == "vf":
        assert advice_at(events, 33).advice == "shock" and "asystole" not in raised(events)
    else:
        assert "shock" not in verdicts(events) and raised(events).get("asystole", np.inf) < 27


def check_board(protocol, variant, ending, seed):
    """A board whose gain is unknown, at any gain and offset that its frames can carry. Any other at its own.

    A sketch may print the numbers of any converter.
    """
    chance = random.Random(f"{protocol} {variant} {seed}")
    mv, board, offset_mv = arrest(ending, seed), make_board(protocol, variant), 0
    if variant in ("plain", "plotter"):
        board.bits = chance.choice([10, 12, 16, 24])
    if protocol in ("text", "olimex", "chords"):
        room = (board.zero_counts if variant.startswith("ad8232") else board.mid_scale) * 0.95 / np.abs(mv).max()
        gain = 40 * (room / 40) ** chance.choice([0, 1, chance.random(), chance.random()])
        board.counts_per_mv = np.sign(board.counts_per_mv) * gain
        offset_mv = chance.uniform(-1, 1) * (room / gain - 1) * np.abs(mv).max()
    board.start_on_ecg(0) if protocol == "bitalino" else board.start(0)
    data = board.run(33.9, lambda t: (mv[np.rint(t * PATIENT_HZ).astype(int)] + offset_mv, np.zeros(len(t), bool)))
    check_arrest(watch_source(replay(data, protocol=protocol, fs=board.sample_hz)), ending)


@pytest.mark.parametrize("ending", ["vf", "noise"])
@pytest.mark.parametrize(("protocol", "variant"), VARIANTS)
def test_every_board_tells_small_vf_from_asystole(protocol, variant, ending):
    check_board(protocol, variant, ending, seed=VARIANTS.index((protocol, variant)) % 4)


def watch_unknown(counts, origin="assumed", chunk=None, others=()):
    monitor = Monitor(FS)
    events = monitor.set_gain(origin, others=others)
    for first in range(0, len(counts), chunk or len(counts)):
        events += monitor.push(counts[first : first + (chunk or len(counts))])
    return events


@pytest.mark.parametrize("factor", [1e-4, 0.01, 0.2, 5, 1000, 1e5])
def test_the_scale_is_taken_from_the_first_beats_and_held(factor):
    mv = arrest("noise", 1, FS)
    events = watch_unknown(factor * (mv + 30))
    gain = of_type(events, "gain")[-1]
    assert (gain.origin, gain.cure) == ("beats", None) and gain.t < 6
    assert 0.4 < gain.counts_per_mv / factor < 1.5
    check_arrest(events, "noise")
    assert events == watch_unknown(factor * (mv + 30), chunk=7)
    beats_s, true_s = ([beat.at for beat in of_type(each, "beat") if beat.at < 19] for each in (events, watch(mv)))
    assert beats_s == pytest.approx(true_s, abs=0.02)


@pytest.mark.parametrize("counts_per_mv", [50, 10_000])
@pytest.mark.parametrize(
    "episode",
    [
        Episode("sinus", 14, 30, 0.2),
        Episode("sinus", 14, 112, 5.5),
        Episode("sinus", 14, 110, qrs_s=0.18),
        Episode("sinus", 14, 80, t_ratio=1.0),
        Episode("svt", 14, 200),
        Episode("af", 14, 90, 0.3),
        Episode("bigeminy", 14),
        Episode("paced", 14),
    ],
    ids=str,
)
def test_every_beat_is_found_once_at_any_gain(episode, counts_per_mv):
    ecg, path = Heart([episode], FS, 1).read(14 * FS), SignalPath(FS)
    path.set_gain("assumed", 256)
    frames = list(path.feed(np.rint(ecg.mv * counts_per_mv) / 256))
    true_s = [at_s for at_s in ecg.beats_s if 0.3 < at_s < 13]
    peaks_s = [at_s for frame in frames for at_s in frame.peaks_s if true_s[0] - 0.15 < at_s < true_s[-1] + 0.15]
    assert peaks_s == pytest.approx(true_s, abs=0.1)
    assert frames[-1].gain.is_held


@pytest.mark.parametrize("size_mv", [0.3, 1.8, 6])
def test_a_firmwares_gain_is_kept_while_a_heart_can_give_the_beats(size_mv):
    mv = story(("sinus", 10, 70, size_mv))
    events = watch_unknown(mv, "firmware", others=[16])
    assert [gain.origin for gain in of_type(events, "gain")] == ["firmware"]
    assert [event for event in events if event.type != "gain"] == watch(mv)


@pytest.mark.parametrize(("factor", "others"), [(16, [16]), (1 / 256, [300, 1 / 256]), (300, [16]), (1 / 256, [])])
def test_beats_that_no_heart_gives_choose_the_frames_other_gain_or_raise_gain(factor, others):
    events = watch_unknown(factor * story(("sinus", 10, 70, 1.5)), "firmware", others=others)
    gain = of_type(events, "gain")[-1]
    if factor in others:
        assert (gain.origin, gain.scale, raised(events)) == ("firmware", 1 / factor, {})
    else:
        assert (gain.origin, set(raised(events))) == ("beats", {"gain"})
    assert of_type(events, "vitals")[-1].heart_rate == pytest.approx(70, abs=4)


@pytest.mark.parametrize("size_mv", [0.1, 1, 6])
def test_a_stated_gain_that_can_be_right_is_left_alone(size_mv):
    events = watch(story(("sinus", 10, 70, size_mv), ("asystole", 10)))
    assert not of_type(events, "gain") and set(raised(events)) == {"asystole"}


@pytest.mark.parametrize("origin", ["option", "assumed"])
def test_asystole_from_the_start_is_asystole(origin):
    assert set(raised(watch_unknown(story(("asystole", 12)), origin))) == {"asystole"}


def test_p_waves_alone_are_not_enlarged_into_beats():
    p_waves = 0.12 * np.exp(-0.5 * ((times_s(12) % 0.8 - 0.4) / 0.022) ** 2)
    events = watch_unknown(p_waves + story(("asystole", 12)), "firmware")
    assert [gain.scale for gain in of_type(events, "gain")] == [1]


@pytest.mark.parametrize("factor", [0.001, 0.05, 1, 1000])
def test_vf_from_the_start_is_never_no_shock_at_an_unknown_gain(factor):
    events = watch_unknown(factor * story(("vf", 14)))
    assert verdicts(events) == ["unknown", "shock"] and "asystole" not in raised(events)


@pytest.mark.parametrize("ending", ["vf", "noise"])
@pytest.mark.parametrize(
    ("factor", "cure"),
    [(1e-3, "volts.* --gain 0.001$"), (1e3, "microvolts.* --gain 1000$"), (200, "roughly [12].0$")],
)
def test_a_stated_gain_that_cannot_be_right_raises_gain_and_monitoring_goes_on(factor, cure, ending):
    events = watch(factor * arrest(ending, 1, FS))
    assert raised(events)["gain"] < 4
    assert re.search(cure, of_type(events, "gain")[-1].cure)
    check_arrest(events, ending)


@pytest.mark.parametrize("amplification", [100, 500, 1100])
def test_volts_from_after_an_amplifier_are_not_called_microvolts(amplification):
    monitor = Monitor(FS)
    events = monitor.set_gain("header", 0.001) + monitor.push(amplification * story(("sinus", 10, 70, 1.6)))
    cure = of_type(events, "gain")[-1].cure
    assert "after an amplifier" in cure and "microvolts" not in cure
    assert float(cure.split()[-1]) == pytest.approx(amplification / 1000, rel=0.3)


@pytest.mark.parametrize("rhythm", ["asystole", "vf"])
def test_an_arrest_in_volts_is_named_by_its_shape(rhythm):
    assert raised(watch(story((rhythm, 15)) / 1000)).keys() == {"gain", rhythm}


@pytest.mark.parametrize(("protocol", "variant"), [("ads1292r", "library1"), ("healthypi", "v4")])
@pytest.mark.parametrize("noise_mv", [0, 0.005])
@pytest.mark.parametrize("gain", [None, 40.6])
def test_a_flat_line_on_a_coarse_board_is_asystole_and_no_loose_lead(protocol, variant, noise_mv, gain):
    board, noise = make_board(protocol, variant), np.random.default_rng(0)
    data = board.run(20, lambda t: (noise.normal(0, noise_mv, len(t)), np.zeros(len(t), bool)))
    assert set(raised(watch_source(replay(data, protocol=protocol, fs=125, gain=gain)))) == {"asystole"}


@pytest.mark.parametrize(
    "arguments", [("guess",), ("assumed", 0), ("option", float("nan")), ("option", "1"), ("firmware", 1, [0])]
)
def test_an_impossible_gain_is_refused(arguments):
    with pytest.raises(InputError, match="gain"):
        Monitor(FS).set_gain(*arguments)


def test_vigil_run_names_the_cure_and_stores_the_gain_in_use(tmp_path):
    mv = arrest("noise", 1, FS)
    (tmp_path / "volts.txt").write_text("".join(f"{value / 1000:.7f}\n" for value in mv))
    options = ["--fs", "250", "--gain", "1", "--fast", "--json", "--data", tmp_path / "data", "--record"]
    done = subprocess.run([*VIGIL, "run", tmp_path / "volts.txt", *options], capture_output=True, text=True, check=True)
    assert "if volts were taken for mV, give --gain 0.001" in done.stderr
    gain = [event for event in read_log(tmp_path / "data") if event["type"] == "gain"][-1]
    for record in (*saved_records(tmp_path / "data"), *saved_records(tmp_path / "data", "recordings")):
        assert '"gain_origin": "beats"' in record.path.with_suffix(".hea").read_text()
        np.testing.assert_allclose(read(record.path)[1], mv / 1000 / gain["counts_per_mv"], atol=0.005)
    assert record.alarm is None and 0.0005 < gain["counts_per_mv"] < 0.002
