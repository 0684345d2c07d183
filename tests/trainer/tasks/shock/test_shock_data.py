import csv
from collections import defaultdict

import numpy as np
import pytest

from edge.errors import InputError
from edge.monitor.pipeline import Monitor
from edge.shock.pwv import WINDOW_SAMPLES
from edge.shock.span import SITUATIONS
from tests.conftest import NO_DATA
from tests.signals import of_type, story
from trainer.datasets.records import read_marks, read_record, record_id
from trainer.datasets.splits import check_apart, deal_patients, patient_of
from trainer.tasks.shock.data.examples import SHORT_RUN_SHARE, run_path
from trainer.tasks.shock.data.labels import (
    BEATLESS,
    COMPRESSIONS,
    FLAT,
    HANDS_OFF,
    NOISE,
    NORMAL,
    OTHER,
    VF,
    rhythm_in_views,
    situations_in_views,
    vt_at,
)
from trainer.tasks.shock.data.leads import shock_records
from trainer.tasks.shock.scoring.reference import reference_seconds


def test_the_derived_classes_match_the_published_reference(data_dir):
    table = data_dir / "shock_reference.csv"
    if not table.is_file():
        pytest.skip(f"{NO_DATA} that 'vigil fetch' makes hold {table.name}, and it is not in {data_dir}")
    published = defaultdict(dict)
    for row in csv.DictReader(table.read_text().splitlines()):
        for t in range(int(row["first_s"]), int(row["last_s"]) + 1):
            published[row["database"], row["record"]][t] = row["class"], row["noisy"] == "1"
    differing = total = 0
    for (database, name), expected in published.items():
        path = data_dir / database / name
        found = {s.t: (s.kind, s.noisy) for s in reference_seconds(read_record(path), read_marks(path))}
        clean = {t for seconds in (found, expected) for t, (_, noisy) in seconds.items() if not noisy}
        differing += sum(found.get(t) != expected.get(t) for t in clean)
        total += len(clean)
    assert total > 100_000
    assert differing <= 2  # a rate that rounds across 150 bpm


def test_the_trainer_sees_the_monitors_own_windows():
    mv, monitor = story(("sinus", 12), ("vf", 12), fs=360), Monitor(360)
    events, (trace_mv, starts) = monitor.push(mv), run_path(mv, 360)
    np.testing.assert_array_equal(trace_mv, monitor.trace()[1])
    events += monitor.push(mv[-144:])  # the last window may wait 0.4 s for its turn
    windows = [finding for finding in of_type(events, "finding") if finding.task == "window"]
    assert [start / 125 for start in starts] == [finding.at for finding in windows]
    assert starts[-1] + WINDOW_SAMPLES <= trace_mv.size


def joined(parts):
    return np.concatenate([np.full(size, bits, dtype=np.uint16) for bits, size in parts])[None]


@pytest.mark.parametrize(
    ("parts", "noise_ratio", "label"),
    [
        ([(NORMAL, 512)], 0, NORMAL),
        ([(NORMAL, 112), (VF, 400)], 0, VF),
        ([(NORMAL, 256), (VF, 256)], 0, 0),
        ([(VF, 350), (NORMAL, 162)], 0, NORMAL | OTHER),
        ([(VF, 512)], 1, VF),
        ([(VF, 512)], 2, VF | NOISE),
        ([(NORMAL, 112), (BEATLESS, 400)], 0, BEATLESS),
        ([(NORMAL, 212), (BEATLESS, 300)], 0, NORMAL | BEATLESS),
        ([(BEATLESS, 262), (NORMAL, 250)], 0, NORMAL),
        ([(NORMAL, 512)], 2, NOISE),
        ([(NORMAL, 511), (0, 1)], 0, 0),
    ],
)
def test_a_span_is_labelled_by_what_fills_and_ends_it(parts, noise_ratio, label):
    assert rhythm_in_views(joined(parts), np.array([noise_ratio]), SHORT_RUN_SHARE).tolist() == [label]


@pytest.mark.parametrize(
    ("parts", "situations"),
    [
        ([(NORMAL | COMPRESSIONS, 512)], {"compressions_on_other"}),
        ([(VF | COMPRESSIONS, 412), (VF | HANDS_OFF, 100)], {"vf_or_rapid_vt", "compressions_on_ventricular"}),
        ([(VF | COMPRESSIONS, 312), (VF | HANDS_OFF, 200)], {"vf_or_rapid_vt"}),
        ([(vt_at(130) | HANDS_OFF, 512)], {"slow_vt"}),
        ([(vt_at(150) | HANDS_OFF, 512)], {"slow_vt", "vf_or_rapid_vt"}),
        ([(vt_at(170) | HANDS_OFF, 512)], {"vf_or_rapid_vt"}),
        ([(NOISE | COMPRESSIONS, 512)], {"compressions_on_other", "compressions_on_ventricular"}),
        ([(FLAT | HANDS_OFF, 512)], {"beatless"}),
        ([(NOISE | HANDS_OFF, 512)], {"other", "beatless"}),
        ([(0, 512)], set()),
    ],
)
def test_a_history_is_labelled_by_what_is_truly_there_at_its_end(parts, situations):
    (bits,) = situations_in_views(joined(parts), SHORT_RUN_SHARE)
    assert {name for place, name in enumerate(SITUATIONS) if bits >> place & 1} == situations


def test_each_group_has_vf_and_a_person_in_motion_and_no_two_resuscitations_share_one(data_dir):
    groups = [[record_id(path) for path in group] for group in deal_patients(shock_records(data_dir), 5)]
    assert [sum(name.startswith(("cpr/", "lifepak/")) for name in group) for group in groups] == [1, 1, 1, 0, 0]
    assert all(sum(name.startswith("cudb") for name in group) >= 3 for group in groups)
    patients = [set(map(patient_of, group)) for group in groups]
    assert [sum(name.startswith("ad8232/") for name in group) for group in patients] == [1] * 5
    assert sum(map(len, patients)) == len(set.union(*patients))


def test_one_patient_under_two_names_cannot_be_on_both_sides():
    check_apart(["mitdb/201"], ["mitdb/200"])
    with pytest.raises(InputError, match="mitdb/201 is on both sides"):
        check_apart(["mitdb/201"], ["mitdb/202"])
