"""The frame for published beat systems, and the systems that ship."""

from collections import Counter

import numpy as np
import pytest
import wfdb

from edge import InputError, Monitor
from edge.cli.main import main
from edge.models.loader import load_model
from edge.papers.kumar.feeds import ImageFeed
from edge.papers.wang.feed import ScalesFeed
from firmware_sim.heart import Episode, Heart, synthesize
from tests.signals import FS, of_type, watch
from trainer.datasets.chapman import LEADS
from trainer.datasets.records import read_record, record_id
from trainer.datasets.splits import DS2, check_apart, in_unseen_quarter
from trainer.papers.beats import PACED_TEST, Beats, annotated_source, capped_rows, feed_record, gather
from trainer.papers.blocks import block_scores, evened_rows
from trainer.papers.kumar.diagnoses import diagnosed_source
from trainer.papers.more_patients import unseen_svdb, widened
from trainer.papers.scores import PAPER_PROTOCOL, UNSEEN_PATIENTS, figures
from trainer.papers.wang.mdnfn import by_beat

SHIPPED = ["polar", "mdnfn", "clustnet", "clustnet_binary"]
TINY = {
    "mdnfn": ["network.steps=80", "network.units=16", "head.examples=300", "head.rules=4", "search.budget=25"],
    "clustnet": ["network.steps=80", "network.filters=8", "network.early_filters=4", "detector=christov"],
}


def write_record(folder, name, seed):
    ecg = Heart([Episode("pvc", 20), Episode("bigeminy", 40)], FS, seed).read(60 * FS)
    wfdb.wrsamp(name, FS, ["mV"], ["II"], ecg.mv[:, None], fmt=["16"], write_dir=str(folder))
    wfdb.wrann(name, "atr", np.round(ecg.beats_s * FS).astype(int), list(ecg.beat_labels), fs=FS, write_dir=str(folder))


@pytest.fixture(scope="module")
def own_records(tmp_path_factory):
    folder = tmp_path_factory.mktemp("mine")
    for seed in range(6):
        write_record(folder, f"p{seed}", seed)
    return folder


def beat_findings(events):
    return [event for event in of_type(events, "finding") if event.task == "beat"]


@pytest.mark.parametrize(("name", "quick"), [("mdnfn", []), ("clustnet", ["--quick"])])
def test_a_system_trains_on_own_records_and_runs_in_the_monitor(own_records, tmp_path, name, quick):
    settings = [word for setting in TINY[name] for word in ("--set", setting)]
    assert main(["train", name, "--data", str(own_records), "--out", str(tmp_path), *quick, *settings]) == 0
    card = load_model(tmp_path / f"{name}.tflite").card
    assert [card.settings["aami"][one] for one in card.classes] == ["N", "V"]
    assert [record[-2:] for record in card.test_records] == ["p1", "p4"]
    assert not set(card.train_records) & set(card.test_records)
    assert (PAPER_PROTOCOL in card.scores) == (not quick)
    assert card.scores[UNSEEN_PATIENTS]["accuracy"] > 80
    found = beat_findings(watch(synthesize("bigeminy", 30, seed=0).mv, models=[tmp_path / f"{name}.tflite"]))
    assert 0.35 < np.mean([one.aami == "V" for one in found]) < 0.65


@pytest.mark.parametrize(("name", "feed"), [("mdnfn", ScalesFeed), ("clustnet", ImageFeed)])
def test_the_trainer_sees_what_the_monitor_sees(own_records, name, feed):
    live, model = beat_findings(watch(read_record(own_records / "p0").mv, models=[name])), load_model(name)
    fed = feed_record(own_records / "p0", feed(), 31)
    assert len(live) > 40
    assert [round(at_s, 3) for at_s, _ in fed] == [one.at for one in live]
    assert np.allclose(
        [model.run(*inputs)[0] for _, inputs in fed], [[*one.scores.values()] for one in live], atol=1e-3
    )


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_system_labels_every_beat_across_a_gap_however_it_is_cut(name):
    def events(pieces):
        monitor, found = Monitor(FS, models=[name]), []
        for half in np.split(synthesize("pvc", 24, seed=5).mv, 2):
            found += [event for piece in np.array_split(half, pieces) for event in monitor.push(piece)]
            found += monitor.gap(40 * FS)  # longer than the trace that is kept
        return found

    whole = events(1)
    assert whole == events(97)
    assert [one.at for one in beat_findings(whole)] == [beat.at for beat in of_type(whole, "beat")]
    assert {one.model for one in beat_findings(whole)} == {name}


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_system_never_saw_its_test_patients(name):
    card = load_model(name).card
    assert not {f"mitdb/{record}" for record in (*DS2, *PACED_TEST)} & set(card.train_records)
    check_apart(card.train_records, set(card.test_records) - {"mitdb/202"})  # the known flaw of DS1 and DS2
    assert len(card.train_records) > 20


def test_the_table_gives_the_figures_on_the_cards(capsys, monkeypatch):
    monkeypatch.setattr("trainer.papers.comparison.TIMED_S", 2)
    assert main(["evaluate", "systems"]) == 0
    rows = {line.split("`")[1]: line.split(" | ") for line in capsys.readouterr().out.splitlines() if "| `" in line}
    for name in SHIPPED:
        scores = load_model(name).card.scores
        shown = [float(cell.split()[0]) for cell in rows[name][3:6]]
        assert shown == [scores[key]["accuracy"] for key in ("published", PAPER_PROTOCOL, UNSEEN_PATIENTS)]


def test_figures_are_means_over_the_classes_that_occur():
    found = figures(np.array([0, 0, 0, 1]), np.array([0, 0, 2, 0]), "abc")
    assert [found[name] for name in ("accuracy", "sensitivity", "specificity", "precision")] == [50, 33.33, 50, 33.33]
    assert found["classes"]["a"]["called"] == {"a": 2, "b": 0, "c": 1}


def test_wangs_split_by_beat_is_balanced_and_disjoint():
    labels = np.repeat([0, 1], [9000, 2600])
    training, test = by_beat(Beats([], labels, labels.astype(str), ("a", "b")), np.random.default_rng(0))
    assert np.bincount(labels[training]).tolist() == [2000, 2000]
    assert np.bincount(labels[test]).tolist() == [500, 500]
    assert not (training & test).any()


def test_a_cap_is_for_each_class_of_each_record():
    records, labels = np.array(list("aaaaabbbb")), np.array([0, 1, 0, 0, 1, 1, 1, 1, 0])
    rows = capped_rows(records, labels, 2, np.random.default_rng(0))
    assert sorted(f"{records[row]}{labels[row]}" for row in rows) == ["a0", "a0", "a1", "a1", "b0", "b1", "b1"]


def test_a_shipped_model_learns_from_no_svdb_patient_that_it_is_scored_on(own_records, tmp_path):
    (tmp_path / "svdb").mkdir()
    for seed in range(3):
        write_record(tmp_path / "svdb", f"s{seed}", seed)
    aami, recipe = {"N": "N", "LBBB": "N", "PVC": "V"}, {"seed": 0, "data.minutes": 31, "shipped.most": 20}
    source = annotated_source(own_records, {"N": "N", "LBBB": "L", "PVC": "V"})
    wider = widened(gather(source, tuple(aami), ScalesFeed, 31), source, tmp_path, aami, ScalesFeed, recipe)
    added = wider.take(np.char.startswith(wider.records, "svdb"))
    assert (set(added.records), added.counts().tolist()) == ({"svdb/s0", "svdb/s2"}, [40, 0, 40])
    assert set(unseen_svdb(tmp_path, ScalesFeed, 31).records) == {"svdb/s1"}


def test_each_patient_with_a_block_weighs_the_same():
    records, labels = np.array(list("aaaaaaabbc")), np.array([0, 0, 1, 1, 1, 1, 1, 1, 1, 0])
    rows = evened_rows(records, labels, labels == 1, 4, np.random.default_rng(0))
    assert Counter(f"{records[row]}{labels[row]}" for row in rows) == {"a0": 2, "a1": 4, "b1": 4, "c0": 1}
    assert len(set(rows)) == 2 + 4 + 2 + 1


@pytest.fixture
def chapman(tmp_path):
    """The first two are in the unseen quarter, and the rest not."""
    names = sorted((f"c{number}" for number in range(20)), key=lambda name: not in_unseen_quarter(name))
    rows = list(zip([*names[:2], *names[-3:]], ["LBBB", "", "LBBB", "RBBB", ""], strict=True))
    (folder := tmp_path / "chapman").mkdir()
    mv = synthesize("sinus", 10, seed=0).mv[:, None] * np.ones(4)
    for name, _ in rows:
        wfdb.wrsamp(name, FS, ["mV"] * 4, list(LEADS), mv, fmt=["16"] * 4, write_dir=str(folder))
    (folder / "labels.csv").write_text("record,rhythm,block\n" + "".join(f"{n},sinus,{side}\n" for n, side in rows))
    return [f"chapman/{name}" for name, _ in rows]


def test_blocks_are_learned_from_chapman_but_not_from_its_unseen_quarter(own_records, tmp_path, chapman):
    aami = dict.fromkeys(("N", "LBBB", "RBBB"), "N")
    recipe = {"seed": 0, "data.minutes": 0.2, "shipped.most": 99, "shipped.blocked": 7}
    source = annotated_source(own_records, {"N": "N", "LBBB": "L", "RBBB": "R"})
    wider = widened(gather(source, tuple(aami), ScalesFeed, 0.2), source, tmp_path, aami, ScalesFeed, recipe)
    taught = Counter(zip(wider.records.tolist(), wider.labels.tolist(), strict=True))
    assert {pair for pair in taught if pair[0] in chapman} == {(chapman[2], 1), (chapman[3], 2), (chapman[4], 0)}
    assert taught[chapman[2], 1] == taught[chapman[3], 2] == 7


def test_a_patient_is_called_by_most_findings_and_one_with_none_is_a_miss(tmp_path, chapman):
    def findings(paths, lead):
        return [(chapman[0], label) for label in ("LBBB", "N", "LBBB")] * (lead == 2) + [(chapman[1], "RBBB")]

    scores, records = block_scores(tmp_path, findings)
    assert records == chapman[:2]
    assert scores["V1"]["chapman LBBB"] == {"LBBB": 1, "RBBB": 0, "neither": 0}
    assert scores["I"]["chapman LBBB"] == {"LBBB": 0, "RBBB": 0, "neither": 1}
    assert scores["I"]["chapman no block"]["RBBB"] == 1


def test_ptbs_excerpts_keep_a_patient_on_one_side(tmp_path):
    (folder := tmp_path / "ptb10s").mkdir()
    names = [f"patient{number}_s{visit}_re" for number in range(201, 213) for visit in (1, 2)]
    for name in names:
        (folder / f"{name}.hea").touch()
    rows = (f"{name},{'Healthy control' if name < 'patient205' else 'Myocarditis'}\n" for name in names)
    (folder / "labels.csv").write_text("record,diagnosis\n" + "".join(rows))
    source = diagnosed_source(tmp_path)
    assert [source.label(path, np.zeros(1))[0] for path in source.paths] == [0] * 8 + [1] * 16
    check_apart(map(record_id, source.unseen), map(record_id, {*source.paths} - {*source.unseen}))


def test_ptb_is_labelled_by_diagnosis_and_split_by_patient(tmp_path):
    with pytest.raises(InputError, match="needs ptbdb"):
        diagnosed_source(tmp_path)
    for number, reason in enumerate(["Healthy control", "Myocardial infarction", "n/a", *["Myocarditis"] * 5]):
        (folder := tmp_path / "ptbdb" / f"patient{number:03}").mkdir(parents=True)
        for name in ("s1", "s2"):
            (folder / f"{name}.hea").write_text(
                f"{name} 0 1000\r\n# Reason for admission: {reason}\r\n# Smoker: no\r\n"
            )
    source = diagnosed_source(tmp_path)
    assert [source.label(path, np.zeros(1))[0] for path in source.paths] == [0] * 2 + [1] * 12
    assert not {path.parent for path in source.unseen} & {path.parent for path in {*source.paths} - {*source.unseen}}


@pytest.mark.parametrize(
    ("name", "setting", "message"),
    [
        ("clustnet", "detector=best", "choose from vigil, christov"),
        ("clustnet", "network.stride=3", "choose from 1, 2, 4"),
        ("clustnet", "network.dropout=1", "below 1"),
        ("mdnfn", "network.balance=900", "from 0 to 1"),
        ("mdnfn", "data.validation=1", "between 0 and 1"),
        ("clustnet_binary", "seed=0", "too few diagnosed records"),
    ],
)
def test_bad_input_is_one_line(own_records, tmp_path, capsys, name, setting, message):
    assert main(["train", name, "--data", str(own_records), "--out", str(tmp_path), "--set", setting]) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
