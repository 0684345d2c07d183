import numpy as np
import pytest
import wfdb

import edge
from edge.report.measures.variability import measure_variability
from tests.edge.report.scripted import beats, episode, findings_of

NEUROKIT = {
    "mean_nn_ms": "MeanNN",
    "sdnn_ms": "SDNN",
    "rmssd_ms": "RMSSD",
    "pnn50_percent": "pNN50",
    "triangular_index": "HTI",
    "sd1_ms": "SD1",
    "sd2_ms": "SD2",
    "sdann_ms": "SDANN5",
    "sdnn_index_ms": "SDNNI5",
}


def reference_intervals(record):
    """In ms, NaN unless both beats are normal; and when each ends."""
    marks = wfdb.rdann(str(record), "atr")
    is_beat = np.isin(marks.symbol, list("NLRejBAaJSnVErF/fQ?"))
    at_s, is_normal = marks.sample[is_beat] / marks.fs, np.isin(marks.symbol, list("NLR"))[is_beat]
    return np.where(is_normal[1:] & is_normal[:-1], 1000 * np.diff(at_s), np.nan).round(6), at_s[1:]


def by_neurokit(nn_ms, at_s):
    import neurokit2
    from neurokit2.hrv.hrv_nonlinear import _hrv_nonlinear_poincare  # the rest of hrv_nonlinear takes minutes

    nn_ms, at_s = nn_ms[np.isfinite(nn_ms)], at_s[np.isfinite(nn_ms)]
    found = neurokit2.hrv_time({"RRI": nn_ms, "RRI_Time": at_s}).iloc[0].rename(lambda name: name[4:]).to_dict()
    return _hrv_nonlinear_poincare(nn_ms, rri_time=at_s, rri_missing=True, out=found)


@pytest.mark.parametrize("name", ["100", "103", "116", "123"])
def test_on_reference_beats_it_agrees_with_neurokit(data_dir, name):
    intervals = reference_intervals(data_dir / "mitdb" / name)
    ours, theirs = measure_variability(*intervals), by_neurokit(*intervals)
    for measure, their_name in NEUROKIT.items():
        # Its segments start at the first beat, not at the first sample, and it divides NN50 by one more.
        tolerance = {"sdann_ms": 0.02, "sdnn_index_ms": 0.02, "pnn50_percent": 0.001}.get(measure, 1e-9)
        assert getattr(ours, measure) == pytest.approx(theirs[their_name], rel=tolerance), measure


@pytest.mark.parametrize("name", ["100", "103", "111", "113"])
def test_the_bands_agree_with_neurokit(data_dir, name):
    import neurokit2

    nn_ms, at_s = reference_intervals(data_dir / "mitdb" / name)
    ours, kept = measure_variability(nn_ms, at_s), np.isfinite(nn_ms)
    theirs = neurokit2.hrv_frequency({"RRI": nn_ms[kept], "RRI_Time": at_s[kept]}, normalize=False).iloc[0]
    assert (ours.lf_ms2, ours.hf_ms2) == pytest.approx((theirs.HRV_LF, theirs.HRV_HF), rel=0.1)


def swinging_ms(duration_s):
    """Waves of 40 ms at 0.1 Hz and 20 ms at 0.25 Hz, whose powers are 800 and 200 ms²."""
    t = np.arange(0, duration_s, 0.8)
    return 800 + 40 * np.sin(2 * np.pi * 0.1 * t) + 20 * np.sin(2 * np.pi * 0.25 * t)


def test_the_bands_hold_the_power_of_their_waves_whatever_breaks_the_list():
    rr_ms = swinging_ms(600)
    assert edge.hrv(rr_ms)[["lf_ms2", "hf_ms2", "lf_hf"]].tolist() == pytest.approx([800, 200, 4], rel=0.02)
    rr_ms[50:52], rr_ms[300:340] = (300, 1300), np.nan
    assert edge.hrv(rr_ms / 1000)[["lf_ms2", "hf_ms2"]].tolist() == pytest.approx([800, 200], rel=0.05)


@pytest.mark.parametrize(
    ("measure", "least_s"), [("rmssd_ms", 9), ("lf_ms2", 122), ("sdann_ms", 752), ("triangular_index", 1202)]
)
def test_no_measure_is_given_on_a_record_too_short_for_it(measure, least_s):
    assert [np.isnan(edge.hrv(swinging_ms(s))[measure]) for s in (least_s - 4, least_s)] == [True, False]


def test_a_heart_that_is_paced_has_no_ratio():
    assert np.isnan(edge.hrv([1000] * 300).lf_hf)


def test_from_the_signal_it_is_near_that_of_the_reference_beats(data_dir):
    ours, theirs = edge.analyze(data_dir / "mitdb/100").hrv, by_neurokit(*reference_intervals(data_dir / "mitdb/100"))
    for measure in ("mean_nn_ms", "sdnn_ms", "rmssd_ms"):
        assert ours[measure] == pytest.approx(theirs[NEUROKIT[measure]], rel=0.03), measure


def test_ectopic_missed_and_false_beats_and_af_add_no_variability():
    rr_s, labels = np.resize([0.8, 0.82], 400), ["N"] * 401
    rr_s[20:22], labels[21] = (0.5, 1.1), "V"
    rr_s[40], rr_s[60:62] = 1.62, (0.4, 0.4)
    rr_s[200:260] = np.random.default_rng(0).uniform(0.6, 1.1, 60)
    ends_s = np.cumsum(rr_s)
    found = findings_of(beats(labels, rr_s) + episode("af", ends_s[208], ends_s[262]), 340).variability
    assert (found.rmssd_ms, found.pnn50_percent) == (20, 0)
    assert found.sdnn_ms == pytest.approx(10, abs=0.1) and 300 < found.nn_count < 340


def test_too_few_beats_give_none():
    assert findings_of(beats("N" * 8 + "VN" * 20), 60).variability is None
