from dataclasses import replace

import numpy as np
import pytest

from edge import Monitor
from edge.errors import InputError
from edge.models import loader
from edge.models.card import Input
from edge.models.file import read_model_file, write_model_file
from edge.monitor import model_choice
from firmware_sim.heart import Episode, Heart, synthesize
from tests.signals import FS, of_type, raised, story, watch

pytestmark = pytest.mark.quick


def labels(events):
    return [event for event in of_type(events, "finding") if event.task == "beat"]


def wrong(ecg, mv=None, since_s=8.0):
    """How many beats have a wrong label, or none."""
    found = labels(watch(ecg.mv if mv is None else mv))
    end_s = ecg.mv.size / FS - 3
    beats = [(at_s, label) for at_s, label in zip(ecg.beats_s, ecg.beat_labels, strict=True) if since_s < at_s < end_s]
    assert len(beats) > 10
    return sum(not any(abs(one.at - at_s) < 0.15 and one.aami == label for one in found) for at_s, label in beats)


def test_every_beat_gets_one_finding_in_order():
    events = watch(story(("pvc", 30), ("asystole", 4)))
    found = labels(events)
    assert [one.at for one in found] == [beat.at for beat in of_type(events, "beat")]
    assert all(one.model == "beats" and one.aami == one.label and one.rule is not None for one in found)
    assert max(one.t - one.at for one in found) < 3


@pytest.mark.parametrize("rhythm", ["sinus", "pvc", "bigeminy"])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_normal_and_ventricular_beats_are_told_apart(rhythm, seed):
    assert wrong(synthesize(rhythm, 40, seed=seed)) <= 1


def test_a_premature_beat_of_the_usual_shape_is_supraventricular():
    episodes = [Episode("sinus", 20, 70), Episode("svt", 1.5, 150), Episode("sinus", 6, 70)]
    found = labels(watch(Heart(episodes, FS, 1).read(27 * FS).mv))
    assert [one.aami for one in found if 20.6 < one.at < 21.5].count("S") >= 2
    assert "V" not in {one.aami for one in found}


@pytest.mark.parametrize("gain", [-1, 0.25, -4])
def test_gain_and_polarity_change_no_label(gain):
    mv = synthesize("pvc", 30, seed=2).mv
    assert [one.aami for one in labels(watch(gain * mv))][2:] == [one.aami for one in labels(watch(mv))][2:]


def test_the_normal_beat_is_learned_after_a_start_in_vt():
    ecg = Heart([Episode("vt", 40, 140), Episode("pvc", 40)], FS, 1).read(80 * FS)
    assert wrong(ecg, since_s=52) <= 1


def test_a_new_lead_is_learned_and_is_not_vt():
    ecg = synthesize("sinus", 70, bpm=110, seed=1)
    mv = np.where(np.arange(ecg.mv.size) < 30 * FS, ecg.mv, -0.5 * ecg.mv)
    assert wrong(ecg, mv, since_s=36) <= 1
    assert "vt" not in raised(watch(mv))


class OtherFeed:
    """Shows the network nothing, at each beat."""

    def step(self, path, beats_s):
        return [(at_s, [np.zeros(entry.shape, np.float32) for entry in model_choice.BEAT_VIEW]) for at_s in beats_s]

    def restart(self):
        pass


def other_model(tmp_path, monkeypatch, task, **changes):
    network, card = read_model_file(loader._SHIPPED / "beats.tflite")
    inputs = tuple(Input("other", 1, entry.shape) for entry in card.inputs)
    monkeypatch.setitem(model_choice.FEEDS[task], inputs, f"{__name__}:OtherFeed")
    path = tmp_path / f"{task}.tflite"
    write_model_file(
        path, network, replace(card, name=task, task=task, inputs=inputs, classes=tuple("wxyz"), **changes)
    )
    return path


def test_other_models_plug_in_and_do_not_change_the_alarms(tmp_path, monkeypatch):
    beat = other_model(tmp_path, monkeypatch, "beat", settings={"aami": dict.fromkeys("wxyz", "F")})
    mv = story(("sinus", 20), ("vt", 4, 115), ("sinus", 8))
    events = watch(mv, models=[beat, other_model(tmp_path, monkeypatch, "rhythm")])
    assert {(one.model, one.aami) for one in labels(events)} == {("beat", "F")}
    assert {one.aami for one in of_type(events, "finding") if one.task == "rhythm"} == {None}
    assert "vt" in raised(events)
    assert of_type(events, "alarm") == of_type(watch(mv), "alarm")


@pytest.mark.parametrize("settings", [{}, {"aami": "N"}, {"aami": dict.fromkeys("wxyz", "X")}])
def test_a_beat_model_must_give_its_aami_classes(tmp_path, monkeypatch, settings):
    with pytest.raises(InputError, match="AAMI class"):
        Monitor(FS, models=[other_model(tmp_path, monkeypatch, "beat", settings=settings)])


def test_a_model_with_an_unknown_input_is_refused(tmp_path, monkeypatch):
    path = other_model(tmp_path, monkeypatch, "rhythm")
    monkeypatch.undo()
    with pytest.raises(InputError, match="does not make"):
        Monitor(FS, models=[path])


def test_a_model_whose_input_is_gone_is_refused_with_its_command(tmp_path):
    network, card = read_model_file(loader._SHIPPED / "beats.tflite")
    old = replace(card, inputs=tuple(replace(entry, version=1) for entry in card.inputs))
    write_model_file(tmp_path / "old.tflite", network, old)
    with pytest.raises(InputError, match=r"^the model .*old.tflite .* 'vigil train beats --data DIR'[^\n]*$"):
        Monitor(FS, models=[tmp_path / "old.tflite"])
