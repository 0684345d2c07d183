"""The benchmark measures the right things. How long they take is no concern of a test."""

import json
import sys
from collections import Counter
from types import SimpleNamespace

import numpy as np
import pytest
from ai_edge_litert.interpreter import Interpreter, OpResolverType

from edge import Monitor
from edge.cli.main import main
from edge.errors import InputError, VigilError
from edge.models.file import read_model_file
from edge.models.loader import load_model, model_path
from edge.models.runtime import start_interpreter
from edge.monitor.model_choice import DEFAULT_MODELS
from edge.shock.pwv import Pwv
from firmware_sim.scenario import Episode, Scenario
from tests.broker import program
from tests.signals import story
from trainer.bench.child import vigil
from trainer.bench.parts import endurance, live, many, peers, stages, steps, window
from trainer.bench.parts.plain_window import plain_image
from trainer.bench.result import Target, figure
from trainer.bench.workload import Workload, recorded


@pytest.fixture(scope="module")
def workload():
    return Workload("sinus", 250, story(("sinus", 31)))


@pytest.fixture
def record(workload, tmp_path):
    return str(workload.save(tmp_path))


def test_a_saved_workload_reads_back(workload, record):
    again = recorded(record)
    assert again.fs == 250
    np.testing.assert_allclose(again.mv, workload.mv, atol=0.00051)
    np.testing.assert_array_equal(np.concatenate(again.steps()), again.mv)
    assert {step.size for step in again.steps()} == {10}


def test_a_short_record_is_refused(tmp_path):
    with pytest.raises(InputError, match="holds 5 s"):
        recorded(str(Workload("short", 250, story(("sinus", 5))).save(tmp_path)))


def test_an_unknown_part_is_refused(capsys):
    assert main(["bench", "speed"]) == 2
    assert "choose from steps" in capsys.readouterr().err


def test_the_command_reports_without_tensorflow_or_peers(record, capsys, monkeypatch):
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS"):
        monkeypatch.setenv(name, "1")
    for module in (peers, window):
        monkeypatch.setattr(module, "find_spec", lambda name: None)
    monkeypatch.setattr(stages, "_FEWEST_LOOKS", 300)
    assert main(["bench", "steps", "stages", "window", "peers", "--record", record]) == 0
    printed = capsys.readouterr().out
    for text in ("p99.9", "10 ms budget", "| R peaks |", "| pwv |", "needs TensorFlow", "pip install sleepecg"):
        assert text in printed


def test_a_slow_step_breaks_the_budget(workload, monkeypatch):
    monkeypatch.setattr(steps, "shipped_models", list)
    monkeypatch.setattr(steps, "step_times_s", lambda *_: np.array([[0.0001] * 2] * 500 + [[0.02] * 2] * 2))
    result = steps.measure(workload)
    assert "does not hold" in result.tables[0].note
    assert [target.is_met for target in result.targets[1:]] == [False, False]


def test_many_monitors_say_what_each_says_alone_or_the_command_fails(record, capsys, monkeypatch):
    monkeypatch.setattr(many, "MONITORS", 3)
    assert main(["bench", "many", "--record", record]) == 0
    shared = Monitor(250)
    monkeypatch.setattr(many, "Monitor", lambda fs: shared)
    assert main(["bench", "many", "--record", record]) == 1
    assert "3 monitors gave other events" in capsys.readouterr().out


def test_endurance_names_the_day_that_went_wrong(workload, monkeypatch):
    days = [endurance.Day(Counter(vitals=endurance.DAY_S), probe_beats_s=[at_s]) for at_s in (5.0, 5.001, 5.1)]
    monkeypatch.setattr(endurance, "DAYS", len(days))
    monkeypatch.setattr(endurance, "Week", lambda: SimpleNamespace(play_day=lambda: days.pop(0)))
    assert endurance.measure(workload).faults == ["On day 3, beats had moved."]


def test_targets_are_judged_in_their_own_direction():
    assert Target("speed", 1499.0, 1500, "x", at_least=True).row() == ["speed", "1,499 x", "at least 1,500", "**no**"]
    assert Target("time", 0.12345, 1, "ms").row() == ["time", "0.123 ms", "at most 1", "yes"]
    assert [figure(value) for value in (99.97, 0.00001, 12.34)] == ["100", "0", "12.3"]


def test_every_stage_is_a_module_that_the_monitor_uses():
    Monitor(250)
    assert set(stages.STAGES) <= set(sys.modules)


def test_the_plain_way_makes_the_same_image(workload):
    window_mv = workload.mv[:300:2].astype(np.float32)
    np.testing.assert_allclose(plain_image(window_mv) ** 2, Pwv().image(window_mv) ** 2, atol=1e-4)


@pytest.mark.parametrize("name", DEFAULT_MODELS.values())
def test_no_heavy_operation_falls_off_xnnpack(name):
    left = window.left_to_litert(load_model(name)._interpreter)
    assert not {"CONV_2D", "FULLY_CONNECTED", "MUL"} & set(left)


def test_operations_are_seen_when_xnnpack_is_off():
    network, resolver = read_model_file(model_path("span"))[0], OpResolverType.BUILTIN_WITHOUT_DEFAULT_DELEGATES
    assert "CONV_2D" in window.left_to_litert(
        Interpreter(model_content=network, experimental_op_resolver_type=resolver)
    )
    assert "CONV_2D" not in window.left_to_litert(start_interpreter(network))


def test_a_delay_counts_from_the_sample_that_the_event_names():
    def message(kind, t):
        return SimpleNamespace(topic=f"vigil/bench/{kind}", payload=json.dumps({"t": t}))

    heard = [(105.003, message("alarm", 5.0)), (101.5, message("vitals", 1.0)), (105.5, message("wave", 5.0))]
    found = live.delays_ms(heard, [100 + number / 250 for number in range(2000)])
    assert found == {"alarm": [pytest.approx(3)], "advice": [], "vitals": [], "finding": []}


def test_a_live_session_reaches_the_subscriber():
    sessions = (live.play(program("mosquitto"), Scenario([Episode("sinus", 6)])) for _ in range(3))
    session = next(filter(lambda one: one.kept_count, sessions), None)  # a stalled machine loses samples
    assert session, "every session lost samples"
    assert session.core_percent > 0
    assert session.own_mb > 50
    assert session.delays_ms["vitals"]
    assert min(session.delays_ms["vitals"]) > 0


def test_a_child_that_fails_gives_its_reason(tmp_path):
    with pytest.raises(VigilError, match="absent"), vigil("run", tmp_path / "absent", "--json") as child:
        child.line_with(b"advice")
