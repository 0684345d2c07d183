"""Run by another Python: on_target.py INPUTS OUTPUTS [ARGUMENT...]

Scores INPUTS with each shipped model, writes that to OUTPUTS with what it ran on, and passes any arguments to `vigil`.
It is all one process, since starting Python is slow under emulation.
"""

import json
import platform
import sys
from pathlib import Path

import numpy as np

import edge
from edge.cli.main import main
from edge.models.loader import load_model, shipped_models


def scores_of(inputs):
    scores = {}
    for name in shipped_models():
        model = load_model(name)
        columns = [inputs[f"{name} {index}"] for index in range(len(model.card.inputs))]
        scores[name] = [model.run(*example)[0].tolist() for example in zip(*columns, strict=True)]
    return scores


if __name__ == "__main__":
    report = {
        "scores": scores_of(np.load(sys.argv[1])),
        "machine": platform.machine(),
        "numpy": np.__version__,
        "runtimes": sorted(sys.modules.keys() & {"ai_edge_litert", "tflite_runtime", "tensorflow"}),
        "edge": edge.__file__,
    }
    Path(sys.argv[2]).write_text(json.dumps(report))
    sys.exit(main(sys.argv[3:]) if sys.argv[3:] else 0)
