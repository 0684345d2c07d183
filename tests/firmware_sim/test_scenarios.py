import numpy as np
import pytest
from scipy.signal import find_peaks

from edge.errors import InputError
from firmware_sim.bench import capture
from firmware_sim.heart import Heart
from firmware_sim.rhythms import RHYTHMS
from firmware_sim.scenario import Artefact, Episode, Scenario
from firmware_sim.scenario_file import BUILT_IN, load_scenario

pytestmark = pytest.mark.quick

TEXT = '# Ärger\nseed = 3\n[[rhythm]]\nname = "VT"\nduration_s = 2.5\nbpm = 180\n[[artefact]]\nname = "hum"\nhz = 60\n'


def render(rhythm, seconds=20, artefacts=(), seed=1, **settings):
    return Scenario([Episode(rhythm, seconds, **settings)], artefacts, seed).render(250)


def strongest_hz(mv):
    return np.fft.rfftfreq(len(mv), 1 / 250)[np.abs(np.fft.rfft(mv - mv.mean())).argmax()]


@pytest.mark.parametrize("rhythm", RHYTHMS)
def test_a_seed_fixes_every_sample(rhythm):
    first, again, other = (render(rhythm, 3, [Artefact("muscle")], seed).mv for seed in (1, 1, 2))
    assert len(first) == 750
    np.testing.assert_array_equal(first, again)
    assert not np.allclose(first, other)


@pytest.mark.parametrize(("rhythm", "bpm"), [("sinus", 60), ("af", 120), ("svt", 180), ("vt", 200), ("paced", 70)])
def test_a_rhythm_keeps_its_rate_and_only_af_is_irregular(rhythm, bpm):
    intervals_s = np.diff(render(rhythm, 40, bpm=bpm).beats_s)
    assert 60 / intervals_s.mean() == pytest.approx(bpm, rel=0.08)
    assert (intervals_s.std() / intervals_s.mean() > 0.1) == (rhythm == "af")


def test_ectopic_beats_are_labelled():
    assert "NVNVNVNV" in "".join(render("bigeminy").beat_labels)
    assert 0 < list(render("pvc", 40).beat_labels).count("V") < 20


def test_an_arrest_has_no_beats():
    vf, asystole = render("vf"), render("asystole")
    assert len(vf.beats_s) == len(asystole.beats_s) == 0
    assert 3 < strongest_hz(vf.mv) < 8
    assert np.ptp(asystole.mv) < 0.15 < np.ptp(vf.mv)


@pytest.mark.parametrize(
    ("kind", "low_hz", "high_hz"),
    [
        ("wander", 0, 0.5),
        ("hum", 49.5, 50.5),
        ("muscle", 8, 120),
        ("motion", 0.1, 9),
        ("tremor", 4, 6),
        ("running", 2.6, 2.9),
    ],
)
def test_noise_lies_in_its_band_and_its_time(kind, low_hz, high_hz):
    noise = render("sinus", 20, [Artefact(kind, 5, 10)]).mv - render("sinus").mv
    assert low_hz <= strongest_hz(noise) <= high_hz
    assert not noise[: 4 * 250].any()
    assert not noise[16 * 250 :].any()


def added_by(artefact, seconds, seed=1):
    return render("sinus", seconds, [artefact], seed).mv - render("sinus", seconds, seed=seed).mv


@pytest.mark.parametrize("per_min", [90, 110, 130])
def test_compressions_repeat_at_their_rate(per_min):
    mv = added_by(Artefact("compressions", per_min=per_min), 20)
    lags = np.arange(100, 200)
    period = lags[np.argmax([mv[lag:] @ mv[:-lag] for lag in lags])]
    assert 60 * 250 / period == pytest.approx(per_min, rel=0.05)


def test_compressions_pause_for_breaths_and_for_the_next_rescuer():
    mv = added_by(Artefact("compressions", 2, per_min=120, strokes=30, turn_s=30), 45)
    still_s = [second for second in range(45) if not mv[250 * second : 250 * (second + 1)].any()]
    assert still_s == [0, 1, 17, 18, 19, 20, 32, 33, 34, 35, 36]


def test_standstill_has_p_waves_and_no_beats():
    ecg = render("standstill", bpm=60, amplitude_mv=0.2)
    assert len(ecg.beats_s) == 0
    assert len(find_peaks(ecg.mv, 0.15, distance=50)[0]) == pytest.approx(20, abs=1)


@pytest.mark.parametrize("chambers", [1, 2])
def test_a_pacemaker_gives_a_spike_for_each_chamber(chambers):
    mv = added_by(Artefact("pacing", per_min=60, chambers=chambers), 10)
    assert len(find_peaks(np.abs(mv), 0.5)[0]) == 10 * chambers


def test_dropouts_take_whole_stretches_from_the_cable():
    dropouts = Artefact("dropouts", 1, 3.2, lost_s=0.4, every_s=1)
    sent = capture(Scenario([Episode("sinus", 6)], [dropouts]), "olimex", fs=250)
    counters = np.frombuffer(sent[sent.index(b"\xa5\x5a") :], np.uint8)[3::17]
    lost = np.diff(counters) - 1
    assert list(lost[lost > 0]) == pytest.approx([100, 100, 100, 50], abs=1)


def test_a_shock_saturates_the_input_and_fades():
    mv = render("sinus", 20, [Artefact("shock", 5, 12)]).mv
    assert np.count_nonzero(np.abs(mv) == 7.5) > 50
    assert np.abs(added_by(Artefact("shock", 5, 12), 20)[15 * 250 :]).max() < 0.2


@pytest.mark.parametrize("name", BUILT_IN)
def test_every_built_in_scenario_lasts_as_long_as_the_manual_says(name):
    lengths_s = {"arrest": 50, "rescue": 160, "tremor": 70, "tour": 360, "noisy": 120, "faults": 90}
    lengths_s |= {"no_capture": 90, "heart_block": 75, "lossy_link": 70, "runner": 90, "lead_faults": 145}
    assert load_scenario(name).duration_s == lengths_s.get(name, 300)


@pytest.mark.parametrize(
    "data",
    [
        TEXT.encode(),
        TEXT.encode("utf-8-sig"),
        TEXT.encode("cp1252"),
        TEXT.replace("\n", "\r\n").encode("utf-16"),
        TEXT.replace(" ", "\xa0").encode(),
    ],
)
def test_a_file_reads_alike_however_it_was_saved(tmp_path, data):
    (tmp_path / "mine.toml").write_bytes(data)
    expected = Scenario([Episode("vt", 2.5, bpm=180)], [Artefact("hum", hz=60)], seed=3)
    assert load_scenario(tmp_path / "mine.toml") == expected


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("VT", "flutter", "rhythm 1: unknown rhythm 'flutter'"),
        ("bpm = 180", "bpm = nan", "bpm is nan"),
        ("bpm = 180", 'bpm = "180"', "without quotes"),
        ("bpm", "rate", "unknown key 'rate'"),
        ("duration_s = 2.5", "", "duration_s is missing"),
        ("hz = 60", "start_s = 9", "last only 2.5 s"),
        ("hz = 60", "fraction = 0.1", "hum takes no fraction"),
        ("[[rhythm]]", "[rhythm]", r"\[\[rhythm\]\]"),
        ("seed = 3", "version = 2", "upgrade Vigil"),
        ("bpm = 180", 'until = "later"', 'write until = "shock"'),
        ('"hum"\nhz = 60', '"dropouts"\nlost_s = 2', "less than every_s"),
        ('"hum"\nhz = 60', '"pacing"\nchambers = 1.5', "1 or 2"),
        ("seed = 3", "seed 3", "not valid TOML"),
    ],
)
def test_a_mistake_is_named(tmp_path, old, new, message):
    (tmp_path / "mine.toml").write_text(TEXT.replace(old, new), encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_scenario(tmp_path / "mine.toml")


@pytest.mark.parametrize("rhythm", ["pvc", "af", "vt", "vf", "paced"])
def test_more_leads_show_the_same_beats_in_other_shapes_and_leave_the_first_as_it_was(rhythm):
    one, three = (Scenario([Episode(rhythm, 6)], [Artefact("muscle")], 1, leads).render(250) for leads in (1, 3))
    assert np.array_equal(three.mv[:, 0], one.mv) and np.abs(three.mv[:, 1] - three.mv[:, 2]).max() > 0.2
    for lead in (1, 2):
        assert np.array_equal(Heart([Episode(rhythm, 6)], 250, 1, lead).read(1500).beats_s, one.beats_s)


@pytest.mark.parametrize(
    ("kind", "least_mv", "most_mv"), [("flat", 0, 0), ("loose_lead", 0, 0), ("quiet", 0.01, 0.06), ("flail", 1.5, 5)]
)
def test_one_lead_can_fail_alone(kind, least_mv, most_mv):
    whole, spoilt = (
        Scenario([Episode("sinus", 8)], each, leads=2).render(250) for each in ([], [Artefact(kind, 2, lead=1)])
    )
    assert np.array_equal(spoilt.mv[:, 0], whole.mv[:, 0]) and np.array_equal(spoilt.mv[:500], whole.mv[:500])
    assert least_mv <= np.ptp(spoilt.mv[600:1900, 1]) <= most_mv
    assert spoilt.lead_off.any(axis=0).tolist() == [False, kind == "loose_lead"]
