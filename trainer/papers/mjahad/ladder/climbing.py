"""`vigil study --paper` and `--ladder`, from the records to their tables."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np

from trainer.papers.mjahad.ladder.learning import called_by
from trainer.papers.mjahad.ladder.rungs import AS_WRITTEN, LADDER, VT_BY_RECORD, Rung
from trainer.papers.mjahad.ladder.windows import draw_windows
from trainer.papers.mjahad.measures import Answers, Counts
from trainer.papers.mjahad.plan import Plan
from trainer.papers.mjahad.sample import CLASSES, Sample, random_split
from trainer.papers.mjahad.tables import HEADLINE_TITLES, headline_cells, published_cells
from trainer.progress import say
from trainer.scoring.table import Table


@dataclass(frozen=True)
class Outcome:
    sample: Sample
    artmap: Counts  # [target, 4]
    softmax: Counts
    categories: int


def run_rung(data_dir: Path, rung: Rung, number: int, plan: Plan) -> Outcome:
    """Rungs that use the same kind of windows get the same windows and the same split for one `number`."""
    sample = draw_windows(data_dir, rung.training.windows, plan, np.random.default_rng([plan.seed, number]))
    split = random_split(sample, number, plan)
    called = called_by(sample, split, rung, plan)
    artmap, softmax = (Answers(split.test, called[name]).counts(sample).sum(axis=0) for name in ("artmap", "softmax"))
    return Outcome(sample, artmap, softmax, int(called["categories"]))


def paper_table(data_dir: Path, plan: Plan) -> Table:
    outcomes = [run_rung(data_dir, AS_WRITTEN, number, plan) for number in range(1, plan.splits + 1)]
    rows = [["Published", *published_cells(), "-", "-"], [f"Ours, {plan.splits} splits pooled", *_cells(outcomes)]]
    rows += [[f"Split {number}", *_cells([outcome])] for number, outcome in enumerate(outcomes, 1)]
    note = "Sensitivity / specificity of ARTMAP on the random forest's features, in float, on random windows."
    return Table("The paper as written", ["Run", *_HEADER], rows, note)


def ladder_table(data_dir: Path, plan: Plan) -> Table:
    rows = [["Published", *published_cells(), "-", "-"]]
    for title, rung in LADDER.items():
        outcomes = [run_rung(data_dir, rung, number, plan) for number in range(1, plan.ladder_splits + 1)]
        rows.append([title, *_cells(outcomes)])
        say(f"Finished: {title}")
    note = (
        f"Sensitivity / specificity of ARTMAP on the random forest's features, in float. Random splits: "
        f"{plan.ladder_splits}. Each row keeps the departures above it."
    )
    return Table("From the paper to our study", ["Run", *_HEADER], rows, note)


def draws_table(data_dir: Path, plan: Plan) -> Table:
    rows = []
    for number in range(1, plan.splits + 1):
        outcome = run_rung(data_dir, VT_BY_RECORD, number, plan)
        records = outcome.sample.records[outcome.sample.sure[:, CLASSES.index("vt")]]
        names, counts = np.unique([name.partition("/")[2].replace("|", "\\|") for name in records], return_counts=True)
        rows.append([", ".join(f"{names[i]} ({counts[i]})" for i in np.argsort(-counts)), *_cells([outcome])])
    note = "All else is as in the ladder's row with our strided CNN, but ARTMAP has no cap."
    return Table("The paper's share of VT, from records drawn by lot", ["VT of (windows)", *_HEADER], rows, note)


_HEADER = [*HEADLINE_TITLES, "Categories", "Softmax: VF, VT"]


def _cells(outcomes: list[Outcome]) -> list[str]:
    artmap, softmax = np.sum([(outcome.artmap, outcome.softmax) for outcome in outcomes], axis=0)
    sensitivities = [cell.partition(" / ")[0] for cell in headline_cells(softmax)[:2]]
    categories = np.mean([outcome.categories for outcome in outcomes])
    return [*headline_cells(artmap), f"{categories:.0f}", ", ".join(sensitivities)]
