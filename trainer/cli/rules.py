"""`vigil rules`"""

import argparse
from pathlib import Path

from edge.errors import InputError

SUMMARY = "Print a model's fuzzy rules, and draw the training example that fires each one most."


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("model", nargs="?", default="pwv", metavar="MODEL", help="a shipped model or a .tflite file (default: pwv)")
    add("--data", type=Path, metavar="DIR", help="the records that the model was trained on")
    add("--out", type=Path, metavar="FILE", help="the drawing: .png, .svg or .pdf")


def run(args: argparse.Namespace) -> int:
    from edge.models.loader import load_model

    if (args.data is None) != (args.out is None):
        raise InputError("a drawing needs both --data and --out")
    for number, rule in enumerate(load_model(args.model).card.rules):
        print(number, rule)
    return 0
