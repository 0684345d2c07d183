"""The windows that the study uses, and the two ways to split them."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Bools, Floats32, Ints
from edge.errors import InputError
from edge.monitor.model_choice import CONTRACTS
from trainer.datasets.records import record_id
from trainer.datasets.splits import check_apart, deal_patients, patient_of
from trainer.papers.mjahad.paper import SHOCKABLE_SHARE
from trainer.papers.mjahad.plan import Plan
from trainer.papers.mjahad.windows import cut_record
from trainer.progress import progress
from trainer.tasks.shock.data.labels import VENTRICULAR
from trainer.tasks.shock.data.leads import annotated_records
from trainer.tasks.shock.data.views import WINDOW

CLASSES = CONTRACTS["window"][1]
SHOCKABLE = [CLASSES.index("vt"), CLASSES.index("vf")]
RANDOM, PATIENTS = "random", "patients"
_TEST_SHARE = 0.2


@dataclass(frozen=True)
class Sample:
    windows_mv: Floats32
    allowed: Bools  # [window, class]: annotations often rule some classes out and no more
    records: NDArray[np.str_]  # the record of each window
    cut: int  # how many windows the records have in all
    unlabelled: int  # of those: across a change to or from VT or VF, or in either under noise

    @property
    def shockable(self) -> Bools:
        return np.asarray(self.allowed[:, SHOCKABLE].any(axis=1))

    @property
    def sure(self) -> Bools:
        """[window, class]: true where the annotations leave this class alone."""
        sure: Bools = self.allowed & (self.allowed.sum(axis=1, keepdims=True) == 1)
        return sure


@dataclass(frozen=True)
class Split:
    protocol: str
    number: int
    train: Ints
    test: Ints

    @property
    def title(self) -> str:
        return f"{'random split' if self.protocol == RANDOM else 'patient fold'} {self.number}"


def draw_sample(data_dir: Path, plan: Plan) -> Sample:
    """The VT and VF windows, and as many others from each record as bring those to the paper's share."""
    paths = annotated_records(data_dir)
    labels = [cut_record(path).labels for path in progress(paths, "Cutting windows")]
    ventricular = sum(min(int(np.count_nonzero(bits & VENTRICULAR)), plan.most_ventricular) for bits in labels)
    if not ventricular:
        raise InputError(f"the records in {data_dir} have no VT or VF: add some with (VT and (VF rhythm marks")
    most_others = int(ventricular * (1 / SHOCKABLE_SHARE - 1) / len(paths)) + 1
    rng = np.random.default_rng(plan.seed)
    windows_mv, chosen_labels, records = [], [], []
    for path, bits in zip(paths, labels, strict=True):
        kinds = (bits & VENTRICULAR, plan.most_ventricular), (bits & ~VENTRICULAR, most_others)
        chosen = np.sort(np.concatenate([rng.permutation(np.flatnonzero(kind))[:most] for kind, most in kinds]))
        windows_mv.append(cut_record(path).windows_mv(chosen))
        chosen_labels.append(bits[chosen])
        records += [record_id(path)] * chosen.size
    allowed = (np.concatenate(chosen_labels)[:, None] & np.array(WINDOW.class_labels)) > 0
    every = np.concatenate(labels)
    return Sample(np.concatenate(windows_mv), allowed, np.array(records), every.size, int(np.sum(every == 0)))


def random_split(sample: Sample, number: int, plan: Plan) -> Split:
    order = np.random.default_rng([plan.seed, number]).permutation(len(sample.records))
    test, train = np.split(order, [round(_TEST_SHARE * order.size)])
    return Split(RANDOM, number, np.sort(train), np.sort(test))


def make_splits(sample: Sample, data_dir: Path, plan: Plan) -> list[Split]:
    """Folds of patients, then the paper's random splits. Refuses them before any training if a class is missing."""
    patients = np.array([patient_of(name) for name in sample.records.tolist()])
    groups = deal_patients(annotated_records(data_dir), plan.splits)
    folds = [np.isin(sample.records, [record_id(path) for path in group]) for group in groups]
    if not all(fold.any() for fold in folds):
        raise InputError(f"{len(set(patients))} patients cannot fill {plan.splits} folds: add labelled records")
    splits = []
    for number, fold in enumerate(folds, 1):
        check_apart(sample.records[~fold].tolist(), sample.records[fold].tolist())
        splits.append(Split(PATIENTS, number, np.flatnonzero(~fold), np.flatnonzero(fold)))
    splits += [random_split(sample, number, plan) for number in range(1, plan.splits + 1)]
    for split in splits:
        for name, windows in zip(CLASSES, sample.sure[split.train].T, strict=True):
            if not windows.any():
                raise InputError(f"{split.title} has no '{name}' to learn from: add records of more patients with it")
    return splits
