import numpy as np
import pytest
from scipy import signal

from benchmarks.display_trace import likeness, of_record, shown
from tests.signals import FS, story

pytestmark = pytest.mark.quick


@pytest.mark.parametrize("bpm", [40, 72, 150])
def test_a_wandering_ecg_keeps_its_shape_and_its_st_level(bpm):
    mv = story(("sinus", 30, bpm))
    peaks_s = signal.find_peaks(mv, height=0.7 * mv.max(), distance=FS / 4)[0] / FS
    correlation, _, st_error_mv = likeness(mv + 3 + 0.5 * np.sin(np.arange(len(mv)) / FS / 2), FS, peaks_s)
    assert correlation > 0.98
    assert st_error_mv < 0.05


@pytest.mark.parametrize("name", ["103", "107", "119"])
def test_real_records_keep_theirs(data_dir, name):
    correlation, _, st_error_mv = of_record(data_dir / "mitdb" / name, 120 * 360)
    assert correlation > 0.95
    assert st_error_mv < 0.1


def test_it_is_the_same_however_often_it_is_read_and_blank_without_a_signal():
    mv = story(("sinus", 40, 72))
    mv[20 * FS : 24 * FS] = np.nan
    trace = shown(mv, FS, 7)
    np.testing.assert_allclose(trace, shown(mv, FS, 29 * FS), atol=1e-6)
    assert np.isnan(trace[22 * 125 : 24 * 125 - 20]).all()
    assert np.isfinite(trace[:2400]).all()
