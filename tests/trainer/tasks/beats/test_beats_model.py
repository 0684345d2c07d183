import numpy as np
import pytest
import wfdb

from edge.cli.main import main
from edge.errors import InputError
from edge.models.loader import load_model
from firmware_sim.heart import Episode, Heart, synthesize
from tests.signals import FS, of_type, watch
from trainer.tasks.beats.examples import examples_of
from trainer.tasks.beats.sources import N, Q, Source, V, beat_records


def beat_findings(mv, **options):
    return [event for event in of_type(watch(mv, **options), "finding") if event.task == "beat"]


def test_the_trainer_sees_what_the_monitor_sees():
    mv, model = synthesize("pvc", 20, seed=3).mv, load_model("beats")
    (examples,) = examples_of(Source("made up", FS, [mv]), 1, np.random.default_rng(0))
    found = beat_findings(np.pad(mv, (0, FS // 5), "edge"))  # the last label may be waiting for a free frame
    scores = [
        model.run(*map(np.float32, pair))[0] for pair in zip(examples["waves"], examples["features"], strict=True)
    ]
    assert len(scores) == len(found) > 15
    assert np.allclose(scores, [list(one.scores.values()) for one in found], atol=0.1)  # examples are kept in float16


def test_a_detection_that_is_no_beat_is_an_artefact():
    source = Source("made up", FS, [], np.array([1.0, 2.0]), np.uint8([N, V]), [(5, 6, 0)])
    assert source.label(np.array([1.05, 1.5, 1.9, 2.02, 5.5])).tolist() == [N, Q, Q, V, 0]


def test_a_folder_without_records_is_refused(tmp_path):
    with pytest.raises(InputError, match="too few records"):
        beat_records(tmp_path)


def test_a_model_trained_on_own_records_runs_in_the_monitor(tmp_path):
    for seed in range(3):
        ecg = Heart([Episode("pvc", 40), Episode("bigeminy", 20)], FS, seed).read(60 * FS)
        folder = {"write_dir": str(tmp_path)}
        wfdb.wrsamp(f"p{seed}", FS, ["mV"], ["II"], ecg.mv[:, None], fmt=["16"], **folder)
        wfdb.wrann(f"p{seed}", "atr", np.round(ecg.beats_s * FS).astype(int), list(ecg.beat_labels), fs=FS, **folder)
    assert main(["train", "beats", "--data", str(tmp_path), "--quick", "--out", str(tmp_path)]) == 0
    found = beat_findings(synthesize("bigeminy", 30, seed=7).mv, models=[tmp_path / "beats.tflite"])
    assert 0.4 < np.mean([one.aami == "V" for one in found[6:]]) < 0.6
