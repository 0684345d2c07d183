"""`vigil train`. A system is a recipe, NAME.toml in its own folder, and NAME.py beside it with `train(job)`."""

import argparse
import shlex
import sys
import tomllib
from importlib import import_module
from pathlib import Path
from typing import Any

from edge.errors import InputError
from trainer.recipe import Job, Recipe, load_recipe, module_of, read_overrides, systems

SUMMARY = "Train, quantize and check a model, and write it with its card."

# Short ways to give the settings that a study changes most.
SHORTCUTS: dict[str, tuple[str, type, str]] = {
    "selector": ("selector.method", str, "random_forest, mutual_information, anova, rfe, lda, pca or none"),
    "features": ("selector.features", int, "how many the selector keeps"),
    "head": ("head.kind", str, "anfis or artmap"),
    "mode": ("head.mode", str, "ANFIS: automatic or manual"),
    "membership": ("head.membership", str, "ANFIS: gaussian, triangular or trapezoidal"),
    "vigilance": ("head.vigilance", float, "ARTMAP: from 0 to 1"),
    "seed": ("seed", int, "the same seed gives the same model"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("system", choices=systems(), metavar="SYSTEM", help=", ".join(systems()))
    add("--data", type=Path, required=True, metavar="DIR", help="the databases, or your own annotated WFDB records")
    add("--out", type=Path, default=Path("models"), metavar="PATH", help="a folder or .tflite file (default: models)")
    add("--quick", action="store_true", help="a tiny model in under a minute, to try things with")
    add("--recipe", type=Path, metavar="FILE", help="a TOML file of settings in place of the shipped recipe's")
    add("--set", action="append", default=[], metavar="NAME=VALUE", help="one setting, such as network.steps=2000")
    add("--jobs", type=int, default=1, metavar="N", help="folds to train at once, each in about 2 GB (default: 1)")
    for flag, (_, kind, meaning) in SHORTCUTS.items():
        add(f"--{flag}", type=kind, metavar="NAME" if kind is str else "N", help=meaning)


def run(args: argparse.Namespace) -> int:
    from trainer.output import check_writable

    overrides = _overrides(args)
    recipe = load_recipe(args.system, args.quick, overrides)
    if not args.data.is_dir():
        raise InputError(f"{args.data} is not a folder: check --data, or download the databases with 'vigil fetch'")
    if args.jobs < 1:
        raise InputError(f"--jobs is {args.jobs}: give 1 or more")
    words = ["vigil", "train", args.system, "--data", "DIR", *["--quick"] * args.quick]
    words += [word for name, value in overrides.items() for word in ("--set", f"{name}={value}")]
    job = Job(args.system, args.data, args.out, recipe, shlex.join(words), args.quick, overrides, args.jobs)
    check_writable(job.model_path.parent)
    try:
        import_module(module_of(args.system)).train(job)
    except KeyboardInterrupt:
        print("vigil: stopped; run the same command to go on from here", file=sys.stderr)
        return 1
    return 0


def _overrides(args: argparse.Namespace) -> Recipe:
    overrides = read_overrides(args.recipe) if args.recipe else {}
    for setting in args.set:
        name, equals, text = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting} has no value: write it as NAME=VALUE")
        overrides[name.strip()] = _value(text.strip())
    for flag, (name, kind, _) in SHORTCUTS.items():
        if (value := getattr(args, flag)) is not None:
            overrides[name] = value.lower().replace("-", "_") if kind is str else value
    return overrides


def _value(text: str) -> Any:
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
