"""From a server with records in PTB's layout to findings in the monitor."""

import numpy as np
import wfdb

from edge.cli.main import main
from edge.models.loader import load_model
from firmware_sim.heart import synthesize
from tests.file_server import serving
from tests.signals import watch
from tests.trainer.papers.test_published_systems import beat_findings
from trainer.papers.scores import PAPER_PROTOCOL, PATIENT_FOLDS, PUBLISHED, UNSEEN_PATIENTS

FILES = {"dat": ["i", "ii", "iii", "avr", "avl", "avf", *(f"v{n}" for n in range(1, 7))], "xyz": ["vx", "vy", "vz"]}


def heart_mv(seed, fs, *, healthy):
    """An ill heart's complexes point down."""
    mv = synthesize("sinus", 20, fs=fs, seed=seed).mv
    return mv if (mv.max() > -mv.min()) == healthy else -mv


def publish(root, number, reason):
    """Only lead II has a heart in it."""
    name, folder = f"s{number:04}_re", root / f"patient{number:03}"
    folder.mkdir(parents=True)
    mv = heart_mv(number, 1000, healthy=reason == "Healthy control")
    lines = [f"{name} 15 1000 {mv.size}"]
    for extension, leads in FILES.items():
        counts = np.round(2000 * np.outer(mv, [lead == "ii" for lead in leads])).astype("<i2")
        (folder / f"{name}.{extension}").write_bytes(counts.tobytes())
        lines += [f"{name}.{extension} 16 2000 16 0 0 0 0 {lead}" for lead in leads]
    lines += ["", "# age: 60", "# Diagnose:", f"# Reason for admission: {reason}", "# Smoker: no", ""]
    (folder / f"{name}.hea").write_text("\r\n".join(lines))
    return f"{folder.name}/{name}"


def test_ptb_is_fetched_learned_and_run(tmp_path, monkeypatch, capsys):
    data, model = tmp_path / "data", tmp_path / "clustnet_binary.tflite"
    with serving(tmp_path / "site", monkeypatch) as server:
        root = server.root / "ptbdb/1.0.0"
        records = [publish(root, n, ("Healthy control", "Myocardial infarction")[n % 2]) for n in range(1, 9)]
        (root / "RECORDS").write_text("\n".join(records))
        for _ in range(2):
            server.requests.clear()
            assert main(["fetch", "ptbdb", "--data", str(data)]) == 0
            assert "ptbdb: 8 records" in capsys.readouterr().out
        assert not [name for name in server.requests if name.endswith(".dat")]
    assert wfdb.rdheader(str(data / "ptbdb" / records[0])).sig_name == ["i", "ii"]

    tiny = ["steps=60", "batch=16", "filters=8", "early_filters=4"]
    settings = [word for setting in tiny for word in ("--set", f"network.{setting}")]
    assert main(["train", "clustnet_binary", "--data", str(data), "--out", str(model), *settings]) == 0
    card = load_model(model).card
    assert card.scores[PUBLISHED]["source"] == "Kumar 2023, on PTB"
    assert min(card.scores[key]["accuracy"] for key in (PAPER_PROTOCOL, UNSEEN_PATIENTS)) > 80
    assert card.scores[PATIENT_FOLDS]["examples"] > 3 * card.scores[PAPER_PROTOCOL]["examples"]
    assert sorted(card.train_records + card.test_records) == records
    for label in ("normal", "abnormal"):
        found = beat_findings(watch(heart_mv(20, 250, healthy=label == "normal"), models=[model]))
        assert np.mean([one.label == label for one in found]) > 0.8
