"""The built wheel on an emulated Raspberry Pi processor, and in tflite-runtime. Neither says how fast a Pi is."""

import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from edge import Monitor
from edge.models.loader import Model, load_model, shipped_models
from firmware_sim.scenario_file import load_scenario
from tests.broker import program
from tests.deploy import on_target

FS = 250
BOARD = ["--protocol", "olimex", "--fs", str(FS)]
EXAMPLES = 12  # for each model


@pytest.fixture(scope="module")
def inputs_file(tmp_path_factory):
    """What the monitor gives each shipped model during an arrest. On noise, many would only saturate."""
    mv = np.concatenate([block.mv for block in load_scenario("arrest").stream(FS)])
    inputs, run = {}, Model.scores
    for name in shipped_models():
        seen, card = [], load_model(name).card
        monitor = Monitor(FS, models=[name])

        def note_and_run(model, *arrays, seen=seen, card=card):
            if model.card == card:
                seen.append([np.array(array, np.float32) for array in arrays])
            return run(model, *arrays)

        with pytest.MonkeyPatch.context() as patch:
            patch.setattr(Model, "scores", note_and_run)
            monitor.push(np.tile(mv, 2))  # long enough for any rhythm model
        assert seen, f"the monitor never ran {name}"
        chosen = [seen[index] for index in np.unique(np.linspace(0, len(seen) - 1, EXAMPLES, dtype=int))]
        inputs |= {f"{name} {index}": np.stack(column) for index, column in enumerate(zip(*chosen, strict=True))}
    path = tmp_path_factory.mktemp("inputs") / "inputs.npz"
    np.savez(path, **inputs)
    return path


def run_on(python, sites, inputs_file, folder, *arguments):
    """Returns on_target.py's report, and what `vigil` printed. That Python sees no packages but `sites`."""
    environment = {
        "PATH": os.environ["PATH"],
        "PYTHONPATH": os.pathsep.join(map(str, sites)),
        "NUMBA_CACHE_DIR": str(folder / "numba"),
        "OPENBLAS_NUM_THREADS": "1",
    }
    command = [*python, "-S", "-P", on_target.__file__, inputs_file, folder / "report.json", *arguments]
    printed = subprocess.run(command, env=environment, stdout=subprocess.PIPE, text=True, check=True, timeout=1800)
    report = json.loads((folder / "report.json").read_text())
    assert Path(report["edge"]).is_relative_to(sites[0])
    return report, printed.stdout


def check_scores_agree(scores, inputs_file):
    """Runtimes round a layer's sums differently by one int8 step, and later layers carry that on."""
    expected = on_target.scores_of(np.load(inputs_file))
    assert scores.keys() == expected.keys() >= {"pwv", "span"}
    for name in expected:
        here, there = np.array(expected[name]), np.array(scores[name])
        print(f"{name}: scores differ by {np.abs(here - there).max() * 256:.0f} steps of 256 at most")
        assert np.abs(here - there).mean() <= 0.02, name
        second, best = np.sort(here)[:, -2:].T
        is_clear = best - second > 0.25
        assert (here.argmax(1) == there.argmax(1))[is_clear].all(), name


def decisions(json_lines):
    events = [event for event in map(json.loads, json_lines.splitlines()) if event["type"] in ("advice", "alarm")]
    return [event.get("advice") or (event["name"], event["state"]) for event in events], [e["t"] for e in events]


def test_arm_gives_the_same_advice_alarms_and_scores(target, unpacked_wheel, inputs_file, tmp_path):
    root, site = target("arm") / "root", target("arm") / "site"
    python = [program("qemu-aarch64-static"), "-cpu", "cortex-a72", "-L", root, root / "usr/bin/python3.11"]
    vigil, capture = Path(sys.executable).with_name("vigil"), tmp_path / "arrest.bin"
    subprocess.run([vigil, "sim", "arrest", *BOARD, "--output", capture], check=True)
    arguments = ["run", capture, *BOARD, "--fast", "--json"]
    expected, expected_t = decisions(subprocess.check_output([vigil, *arguments], text=True))
    assert {"shock", "no_shock", ("vf", "raised"), ("vf", "cleared")} <= set(expected)

    report, printed = run_on(python, [unpacked_wheel, site], inputs_file, tmp_path, *arguments)

    assert (report["machine"], report["runtimes"]) == ("aarch64", ["ai_edge_litert"])
    found, found_t = decisions(printed)
    assert found == expected
    print(f"{len(found)} decisions, whose times differ by {np.abs(np.subtract(found_t, expected_t)).max():g} s at most")
    assert found_t == pytest.approx(expected_t, abs=1.0)
    check_scores_agree(report["scores"], inputs_file)


def test_models_agree_in_tflite_runtime(target, unpacked_wheel, inputs_file, tmp_path):
    # Debian's comes first: a version manager's python3.11 on PATH may be a shim that is switched off.
    python = "/usr/bin/python3.11" if Path("/usr/bin/python3.11").exists() else program("python3.11")
    report, _ = run_on([python], [unpacked_wheel, target("tflite-runtime")], inputs_file, tmp_path)
    assert (report["runtimes"], report["numpy"][:2]) == (["tflite_runtime"], "1.")
    check_scores_agree(report["scores"], inputs_file)
