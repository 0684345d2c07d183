import json
import subprocess
import sys
import time
import zipfile
from dataclasses import replace

import ai_edge_litert.interpreter
import flatbuffers
import numpy as np
import pytest
from ai_edge_litert import schema_py_generated as schema

from edge import InputError
from edge.models.card import Card, Input
from edge.models.file import MAX_FILE_BYTES, pack, unpack, update_card, write_model_file
from edge.models.loader import load_model, shipped_models

pytestmark = pytest.mark.quick

CARD = Card("echo", "window", [Input("points", 1, (3,))], ["a", "b", "c"], rules=["first", "second", "third"])


def echo_network(kind=schema.TensorType.INT8):
    """Gives its three inputs back as scores and as firing, in steps of 0.01 from -0.28 to 2.27."""
    steps = schema.QuantizationParametersT(scale=[0.01], zeroPoint=[-100])
    graph = schema.SubGraphT(
        tensors=[schema.TensorT(shape=[1, 3], type=kind, name=name, quantization=steps) for name in "xsf"],
        inputs=[0],
        outputs=[1, 2],
        operators=[schema.OperatorT(inputs=[0, 0], outputs=[output]) for output in (1, 2)],
    )
    code = schema.BuiltinOperator.MAXIMUM
    codes = [schema.OperatorCodeT(deprecatedBuiltinCode=code, builtinCode=code)]
    model = schema.ModelT(version=3, operatorCodes=codes, subgraphs=[graph], buffers=[schema.BufferT()])
    builder = flatbuffers.Builder()
    builder.Finish(model.Pack(builder), b"TFL3")
    return bytes(builder.Output())


NETWORK = echo_network()


@pytest.fixture
def path(tmp_path):
    write_model_file(tmp_path / "echo.tflite", NETWORK, CARD)
    return tmp_path / "echo.tflite"


@pytest.mark.parametrize(
    ("values", "expected", "rule"),
    [
        ([0.104, 0.706, 0.3], [0.1, 0.71, 0.3], 1),
        ([-np.inf, np.nan, np.inf], [0, 0, 1], 2),
        ([1e30, -9, 0], [1, 0, 0], 0),
    ],
)
def test_inputs_are_rounded_and_saturate(path, values, expected, rule):
    scores, fired = load_model(path).run(np.array(values, np.float32))
    assert scores.dtype == np.float32 and scores == pytest.approx(expected)
    assert fired == rule


def test_any_float_layout_runs_and_results_are_the_callers_to_keep(path):
    model = load_model(path)
    kept = model.run(np.arange(6)[::2, None] / 10)[0]
    assert model.run(np.frombuffer(bytes(12), np.float32))[0] == pytest.approx([0, 0, 0])
    assert kept == pytest.approx([0, 0.2, 0.4])


@pytest.mark.parametrize("arrays", [[], [np.zeros(4)], [np.zeros(3)] * 2])
def test_inputs_outside_the_contract_are_refused(path, arrays):
    with pytest.raises(InputError, match="echo takes"):
        load_model(path).run(*arrays)


def test_no_changed_or_missing_byte_alters_a_model_unnoticed():
    data = pack(NETWORK, CARD)
    for at in range(len(data)):
        for damaged in (data[:at], *(data[:at] + bytes([data[at] ^ bits]) + data[at + 1 :] for bits in (1, 255))):
            try:
                found = unpack(damaged)
            except InputError:
                continue
            assert found == (NETWORK, CARD)  # a date or the like in the zip


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "not a TFLite file"),
        (CARD.to_json().encode(), "not a TFLite file"),
        (NETWORK, "no card"),
        (pack(NETWORK, CARD).replace(b"second", b"secund"), "damaged"),
        (pack(NETWORK[:40], CARD), "TFLite cannot run it"),
        (pack(echo_network(schema.TensorType.FLOAT32), CARD), "not all int8"),
        (pack(NETWORK, replace(CARD, inputs=[Input("points", 1, (4,))])), "promises inputs"),
        (pack(NETWORK, replace(CARD, classes=["a", "b"])), "2 classes"),
        (pack(NETWORK, replace(CARD, rules=["one", "two"])), "2 rules"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_bad_file_gets_one_line(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=message) as caught:
        load_model(path)
    assert str(path) in str(caught.value) and "\n" not in str(caught.value)


def test_an_oversized_file_is_refused(path):
    with path.open("ab") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="64 MiB"):
        load_model(path)


@pytest.mark.parametrize(
    ("name", "message"),
    [("pvw", "no model is named"), ("", "no model is named"), ("a/b.tflite", "no such file"), ("x" * 999, "no model")],
    ids=lambda text: text[:20],
)
def test_an_unknown_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        load_model(name)


def test_a_newer_format_is_refused_and_left_alone(path):
    path.write_bytes(NETWORK)
    with zipfile.ZipFile(path, "a") as archive:
        archive.writestr("card.json", '{"format_version": 2}')
    before = path.read_bytes()
    for use in (load_model, update_card):
        with pytest.raises(InputError, match=r"version 2.*update Vigil"):
            use(path)
    assert path.read_bytes() == before


@pytest.mark.parametrize(
    "change",
    [
        {"classes": "abc"},
        {"classes": ["a", "a"]},
        {"inputs": []},
        {"inputs": [{}]},
        {"name": 1},
        {"format_version": "1"},
    ],
)
def test_a_malformed_card_is_refused(change):
    with pytest.raises(InputError, match="card"):
        Card.from_json(json.dumps(json.loads(CARD.to_json()) | change))


def test_a_card_is_rewritten_in_both_places_or_neither(path):
    update_card(path, settings={"threshold": np.float32(0.5)})
    with pytest.raises(InputError, match="None for an unknown figure"):
        update_card(path, scores={"vf": float("nan")})
    assert load_model(path).card == replace(CARD, settings={"threshold": 0.5})
    assert Card.from_json(path.with_suffix(".json").read_text()) == load_model(path).card
    assert {file.name for file in path.parent.iterdir()} == {"echo.tflite", "echo.json"}


def test_bytes_do_not_depend_on_the_clock(monkeypatch):
    before = pack(NETWORK, CARD)
    monkeypatch.setattr(time, "time", lambda: 1e9)
    assert pack(NETWORK, CARD) == before


def test_tflite_runtime_is_the_fallback(path, monkeypatch):
    monkeypatch.setitem(sys.modules, "tflite_runtime.interpreter", ai_edge_litert.interpreter)
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    assert load_model(path).run(np.array([0, 0, 1], np.float32))[1] == 2


def test_loading_is_silent_and_needs_no_tensorflow(path):
    script = (
        "import sys; from edge.models.loader import load_model; load_model(sys.argv[1]);"
        "print('tensorflow' in sys.modules, file=sys.stderr)"
    )
    result = subprocess.run([sys.executable, "-c", script, path], capture_output=True, text=True, check=True)
    assert (result.stdout, result.stderr) == ("", "False\n")


def test_shipped_models_load_under_their_own_names():
    assert [load_model(name).card.name for name in shipped_models()] == shipped_models()
