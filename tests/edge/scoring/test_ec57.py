import numpy as np
import pytest
from wfdb import processing

from edge.annotations.marks import Marks
from edge.annotations.matching import match
from edge.scoring.record import score_record
from edge.scoring.share import Share, pooled

pytestmark = pytest.mark.quick


def marks(symbols, **rhythms):
    """A symbol each second from 1 s, where a space is none; and rhythm marks by their times."""
    notes = [(t, "+", 0, f"({name}") for name, times in rhythms.items() for t in times]
    return Marks.of([(t, symbol, 0, "") for t, symbol in enumerate(symbols, 1) if symbol != " "] + notes)


def score(reference, test, from_s=0):
    return score_record(*(marks(each) if isinstance(each, str) else each for each in (reference, test)), from_s, 100)


def test_matching_is_one_to_one_within_150_ms_and_takes_the_closest():
    true, found = match(np.array([1.0, 2, 3, 4]), np.array([0.9, 1.02, 2.15, 3.16]))
    assert (true.tolist(), found.tolist()) == ([0, 1], [1, 2])
    assert match(np.array([1.0]), np.array([]))[0].size == 0


@pytest.mark.parametrize("seed", range(5))
def test_matching_agrees_with_wfdb(seed):
    rng = np.random.default_rng(seed)
    reference = np.cumsum(rng.integers(120, 400, 1000))
    jittered = (reference + rng.normal(0, 25, 1000).astype(int))[rng.random(1000) > 0.05]
    test = np.unique([*jittered, *rng.integers(0, reference[-1], 50)])
    theirs = processing.compare_annotations(reference, test, 55)  # its window excludes its end; 54 samples are 150 ms
    ours = score_record(*(Marks.of_beats(each / 360, "N" * 2000) for each in (reference, test)), 0, 1000)["qrs"]
    assert (ours.found, ours.present - ours.found, ours.claimed - ours.true) == (theirs.tp, theirs.fn, theirs.fp)
    assert theirs.fn > 50 and theirs.fp > 30


def test_classes_follow_bxb():
    found = score("VVF/NAje/F ", "V VVVSSNSSV")
    assert found["qrs"] == Share(9, 10, 9, 10)
    assert found["v"] == Share(1, 2, 1, 3)  # the fusion and paced beats are excused
    assert found["s"] == Share(2, 3, 2, 3)  # escape beats are S, and only the paced beat is excused


def test_the_start_and_the_references_vf_do_not_count_but_the_tests_own_vf_does():
    assert score("NNNN[ N ]NN~", "  NN NNN NN ", from_s=3)["qrs"] == Share(4, 4, 4, 4)
    assert score(" NNN NN", "[NNN]NN")["qrs"] == Share(2, 5, 2, 2)


def test_a_run_is_found_by_one_at_least_of_its_kind():
    found = score("NVVNVFVNVVVVVVVNVVNNNN", "NVVVVNVNVVVVVNVNNVNVVN")
    assert found["v_couplet"] == Share(1, 2, 0, 1)
    assert found["v_short_run"] == Share(0, 1, 1, 2)
    assert found["v_long_run"] == Share(0, 1, 0, 0)


def test_vf_is_a_long_v_run_and_af_a_long_s_run():
    assert score("N[      ]N", "NNVVVVVVNN")["v_long_run"] == Share(1, 1, 1, 1)
    assert score(marks("N" * 10, AFIB=[2.5], N=[9.5]), "NNNAAAAAAN")["s_long_run"] == Share(1, 1, 1, 1)


def test_episodes_count_by_overlap_and_by_duration():
    found = score(marks("N", AFIB=[10, 50], AFL=[30], N=[60]), marks("N", AFIB=[25, 90], N=[35]))
    assert (found["af_episode"], found["af_duration"]) == (Share(1, 2, 1, 2), Share(5, 30, 5, 20))


def test_vfdb_has_no_beats_names_vf_in_rhythm_marks_and_lets_it_go_on_under_noise():
    found = score(marks("", VFIB=[2], NOISE=[4], N=[6], VFL=[90]), "NN[ ]N")
    assert (found["vf_duration"], found["qrs"].ppv_percent) == (Share(2, 14, 2, 2), None)


def test_pooling_adds_counts_and_not_percentages():
    assert pooled([Share(1, 1, 1, 2), Share(0, 3, 0, 0)]).se_percent == 25
    assert pooled([]).se_percent is None
