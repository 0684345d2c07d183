"""`vigil train advice`: the three networks by their own recipes, and the rule base that reads them.

Writes `fold1/` and so on, for `vigil evaluate --folds`, and the four files to ship.
"""

from dataclasses import replace

from edge.errors import InputError
from edge.models.loader import load_model
from trainer.frame.training import train_task
from trainer.progress import say
from trainer.recipe import Job, load_recipe
from trainer.tasks.shock.models import CompressionsTask, PwvTask, SpanTask
from trainer.tasks.shock.rule_base import read_rules, write_rule_base


def train(job: Job) -> None:
    if job.out.suffix == ".tflite":
        raise InputError("the advice is several models: give --out a folder")
    rules = read_rules(job.recipe["rules"])
    if strays := sorted(job.out.glob("fold*/"))[job.recipe["folds"] :]:
        raise InputError(f"{strays[0]} is from a run with more folds: remove it, or choose another --out")
    common = {name: job.recipe[name] for name in ("seed", "folds", "ship")}
    for kind in (PwvTask, CompressionsTask, SpanTask):
        folds = train_task(kind(replace(job, recipe=load_recipe(kind.name, job.quick, common))))
    for fold in folds:
        write_rule_base(fold.path.with_stem("advice"), rules, load_model(str(fold.path)).card, job.command)
    say(f"Read the rules: vigil rules {job.out / 'advice.tflite'}")
    say(f"Score them: vigil evaluate shock resuscitation matrix --data {job.data_dir} --folds {job.out}")
