import numpy as np

from edge.cli.main import main
from edge.models.loader import load_model
from edge.papers.davani.feed import CycleFeed, PolarFeed
from edge.papers.davani.polar import RATE_HZ, SEGMENT_SAMPLES
from firmware_sim.heart import synthesize
from tests.signals import watch
from tests.trainer.papers.test_published_systems import beat_findings, write_record
from trainer.papers.beats import feed_record
from trainer.papers.davani.periods import compare_searches
from trainer.papers.davani.polar import with_images


def test_wild_horses_come_close_to_exhaustive_search():
    hearts = [synthesize("sinus", 4, fs=RATE_HZ, seed=seed).mv[:SEGMENT_SAMPLES] for seed in range(30)]
    found = compare_searches(hearts, budget=100)
    assert found["exhaustive"]["best_found"] == 100
    assert found["wild_horse"]["best_found"] > max(70, found["random"]["best_found"])
    assert found["wild_horse"]["mean_variance_over_least"] < found["fixed"]["mean_variance_over_least"]


def test_the_trainer_draws_what_the_monitor_draws(tmp_path):
    write_record(tmp_path, "one", 0)
    live = [inputs for _, inputs in feed_record(tmp_path / "one", PolarFeed(), 31)]
    kept = [inputs for _, inputs in feed_record(tmp_path / "one", CycleFeed(), 31)]
    assert len(live) > 40
    drawn = with_images(*map(np.array, zip(*kept, strict=True)))
    for ours, theirs in zip(drawn, zip(*live, strict=True), strict=True):
        assert np.abs(ours - theirs).max() < 0.002  # the trainer keeps samples as float32


def test_it_trains_on_own_records_and_runs_in_the_monitor(tmp_path):
    for seed in range(5):
        write_record(tmp_path, f"p{seed}", seed)
    tiny = ["--quick", "--set", "network.filters=[4,4,4,4,4]", "--set", "network.batch=16"]
    assert main(["train", "polar", "--data", str(tmp_path), "--out", str(tmp_path), *tiny]) == 0
    search = load_model(tmp_path / "polar.tflite").card.scores["unseen_patients"]["search"]
    assert search["validation_loss"] <= search["validation_loss_before"]
    found = beat_findings(watch(synthesize("bigeminy", 30, seed=0).mv, models=[tmp_path / "polar.tflite"]))
    assert 0.35 < np.mean([one.aami == "V" for one in found]) < 0.65


def test_a_bad_network_is_one_line(tmp_path, capsys):
    assert (
        main(["train", "polar", "--data", str(tmp_path), "--out", str(tmp_path), "--set", "network.filters=[8]"]) == 2
    )
    assert "give 5 whole numbers" in capsys.readouterr().err
