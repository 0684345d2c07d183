import numpy as np
import pytest
import wfdb

from edge import Monitor
from edge.cli.main import main
from edge.models.loader import load_model
from edge.papers.lin import FragmentFeed
from firmware_sim.heart import Episode, Heart, synthesize
from tests.signals import FS, of_type, story, watch
from trainer.datasets.records import Marks
from trainer.datasets.splits import check_apart
from trainer.papers.beats import feed_record
from trainer.papers.lin.fragments import (
    CLASSES,
    NO_CLASS,
    PAPER_COUNTS,
    Fragments,
    every_fragment,
    label_seconds,
    of_one_rhythm,
    paper_split,
)
from trainer.papers.lin.peak_convolution import PeakConvolution
from trainer.papers.lin.rules import TskRules
from trainer.papers.lin.shipped import recognition
from trainer.tf import tf


def write_record(folder, name, seed):
    """Sinus rhythm, then bigeminy."""
    ecg = Heart([Episode("sinus", 60), Episode("bigeminy", 60)], FS, seed).read(120 * FS)
    marks = sorted(
        [(60.0, "+", "(B"), *((at_s, symbol, "") for at_s, symbol in zip(ecg.beats_s, ecg.beat_labels, strict=True))]
    )
    at_s, symbols, notes = map(list, zip(*marks, strict=True))
    wfdb.wrsamp(name, FS, ["mV"], ["II"], ecg.mv[:, None], fmt=["16"], write_dir=str(folder))
    wfdb.wrann(
        name, "atr", np.round(np.array(at_s) * FS).astype(int), symbols, aux_note=notes, fs=FS, write_dir=str(folder)
    )


def rhythms(events):
    return [event for event in of_type(events, "finding") if event.task == "rhythm"]


@pytest.mark.parametrize(
    ("beats", "notes", "expected"),
    [
        ("NNNNNNNNNN", {}, "sinus"),
        ("NNNNANNNNN", {}, "atrial_premature"),
        ("NNVNNFNNNN", {}, "fusion"),
        ("NNNNNNNNNV", {}, None),
        ("NNVNNANNNN", {}, None),
        ("NNNNNNNNNN", {0: "(AFIB"}, "atrial_fibrillation"),
        ("NNNNNNNNNN", {5: "(AFIB"}, None),
        ("NNNVVVNNNN", {0: "(AFIB", 3: "(VT", 6: "(AFIB"}, "ventricular_tachycardia"),
    ],
)
def test_a_fragments_class_follows_its_annotations(beats, notes, expected):
    rows = sorted([(i + 0.5, beat, "") for i, beat in enumerate(beats)] + [(s, "+", note) for s, note in notes.items()])
    at_s, symbols, words = map(list, zip(*rows, strict=True))
    (label,) = label_seconds(Marks(np.array(at_s), symbols, np.zeros(len(rows), int), words), 1)
    assert label == (CLASSES.index(expected) if expected else NO_CLASS)


def test_the_papers_split_has_its_counts_and_no_overlap():
    starts_s = np.arange(17 * 3000)
    traces = {"a": np.broadcast_to(np.float32(0), 360 * (starts_s.size + 10))}
    fragments = Fragments(traces, np.full(starts_s.size, "a"), starts_s, starts_s // 3000)
    parts = paper_split(fragments, np.random.default_rng(0))
    assert [len(part) for part in parts] == [700, 150, 150]
    assert list(zip(*(np.bincount(part.labels) for part in parts), strict=True)) == list(PAPER_COUNTS.values())
    assert np.diff(np.sort(np.concatenate([part.starts_s for part in parts]))).min() >= 10


def test_the_trainer_cuts_what_the_monitor_cuts(tmp_path):
    write_record(tmp_path, "one", 0)
    fragments = every_fragment([tmp_path / "one"], 31)
    cut = dict(zip(fragments.starts_s.tolist(), fragments.signals(), strict=True))
    live = {at_s: signal for at_s, (signal,) in feed_record(tmp_path / "one", FragmentFeed(), 31) if at_s in cut}
    assert len(live) > 15
    assert max(np.abs(cut[at_s] - signal).max() for at_s, signal in live.items()) < 1e-5


@pytest.mark.parametrize("stride", [1, 3])
def test_the_peak_convolution_has_the_plain_ones_values_and_gradients(stride):
    maps = tf.constant(np.random.default_rng(0).standard_normal((3, 1, 101, 2)), tf.float32)
    layer = PeakConvolution(40, (1, 5), (1, stride), use_bias=False)
    with tf.GradientTape(persistent=True) as tape:
        tape.watch(maps)
        quick = layer(maps)
        plain = tf.reduce_max(tf.nn.conv2d(maps, layer.kernel, (1, stride), "VALID"), axis=(1, 2))
    np.testing.assert_allclose(quick, plain, atol=1e-4)
    for ours, theirs in zip(*(tape.gradient(y, [maps, layer.kernel.value]) for y in (quick, plain)), strict=True):
        np.testing.assert_allclose(ours, theirs, atol=1e-4)


def test_the_head_that_ships_answers_as_the_layer_that_learned():
    rng, layer = np.random.default_rng(0), TskRules(5, 3)
    features = rng.uniform(0, 6, (20, 8)).astype(np.float32)
    layer.build(features.shape)
    for weight in layer.trainable_weights:
        weight.assign(weight + 0.3 * rng.standard_normal(weight.shape))
    np.testing.assert_allclose(
        layer.as_head(features).predict_proba(features), tf.nn.softmax(layer(features)), atol=1e-5
    )


def test_each_lead_of_a_record_of_just_ten_seconds_fills_a_fragment(tmp_path):
    mv = synthesize("sinus", 10, seed=0).mv[:, None] * [1, -1]
    wfdb.wrsamp("short", FS, ["mV"] * 2, ["I", "II"], mv, fmt=["16"] * 2, write_dir=str(tmp_path))
    fragments = of_one_rhythm({tmp_path / "short": "sinus"}, 31)
    upright, inverted = fragments.signals()
    assert np.abs(upright + inverted).max() < 0.001 < upright.max()
    assert fragments.record_ids() == (f"{tmp_path.name}/short",)


def test_it_trains_on_own_records_and_runs_in_the_monitor(tmp_path):
    for seed in range(5):
        write_record(tmp_path, f"p{seed}", seed)
    tiny = ["levels.kernel1=[12]", "levels.rules=[4]", "network.batch=16", "shipped.steps=150"]
    settings = [word for setting in tiny for word in ("--set", setting)]
    assert main(["train", "ctfnn", "--data", str(tmp_path), "--out", str(tmp_path), "--quick", *settings]) == 0
    assert load_model(tmp_path / "ctfnn.tflite").card.classes == ("sinus", "bigeminy")
    found = rhythms(watch(story(("sinus", 21), ("bigeminy", 21), seed=0), models=[tmp_path / "ctfnn.tflite"]))
    assert (found[0].label, found[-1].label) == ("sinus", "bigeminy")


def test_no_fragment_spans_a_gap_however_the_stream_is_cut():
    def events(pieces):
        monitor, found = Monitor(FS, models=["ctfnn", "polar"]), []
        for half in np.split(synthesize("pvc", 44, seed=5).mv, 2):
            found += [event for piece in np.array_split(half, pieces) for event in monitor.push(piece)]
            found += monitor.gap(8 * FS)
        return found

    whole = events(1)
    assert whole == events(97)
    starts_s = [one.at for one in rhythms(whole)]
    assert starts_s[:3] == [0, 5, 10] and len(starts_s) >= 5
    assert all(30 <= at_s <= 42.5 for at_s in starts_s[3:])


def test_rhythm_findings_change_no_alarm_or_advice():
    mv = story(("sinus", 15), ("bigeminy", 15), ("vt", 15))
    events = watch(mv, models=["ctfnn"])
    assert rhythms(events)
    assert [event for event in events if event not in rhythms(events)] == watch(mv)


def test_a_class_is_recognised_only_on_enough_evidence():
    def row(sensitivity, precision, count):
        return {"sensitivity": sensitivity, "precision": precision, "called": {"a": count}}

    found = recognition(
        {"a": row(90, 90, 50), "b": row(90, 20, 50), "c": row(20, 90, 50), "d": row(99, 99, 2)}, "abcde"
    )
    assert list(found.values()) == ["recognised", "not recognised", "not recognised", "untested", "untested"]


def test_the_shipped_card_marks_each_doubtful_class():
    card = load_model("ctfnn").card
    assert (card.classes, len(card.rules)) == (CLASSES, card.settings["shape"]["rules"])
    check_apart(card.train_records, card.test_records)
    verdicts = recognition(card.scores["unseen_patients"]["classes"], CLASSES)
    assert card.scores["on_new_patients"] == verdicts
    assert all(name in card.notes for name, verdict in verdicts.items() if verdict != "recognised")


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("levels.rules=[]", "one or more whole numbers"),
        ("levels.stride1=[500]", "layer 2 would be wider"),
        ("design.trials=1", "3 or more"),
        ("network.gain=2", "below 1"),
        ("seed=0", "too few records"),
    ],
)
def test_bad_input_is_one_line(tmp_path, capsys, setting, message):
    assert main(["train", "ctfnn", "--data", str(tmp_path), "--out", str(tmp_path), "--set", setting]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
