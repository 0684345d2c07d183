"""A task's examples on disk: a folder of memory-mapped arrays for each group of patients."""

import tempfile
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Bools, Floats32, Ints
from edge.errors import InputError
from trainer.cache import Arrays
from trainer.fitting import Batches
from trainer.tf import tf


class Examples:
    """Rows are numbered through the groups in turn."""

    def __init__(self, groups: Sequence[Arrays]) -> None:
        self.groups = [group for group in groups if group]

    def __getitem__(self, name: str) -> NDArray[Any]:
        """A whole array, in memory. For a large one, use `take`."""
        return np.concatenate([group[name] for group in self.groups])

    def take(self, name: str, rows: Ints) -> NDArray[Any]:
        arrays = [group[name] for group in self.groups]
        starts = np.cumsum([0, *map(len, arrays)])
        owners = np.searchsorted(starts, rows, side="right") - 1
        taken = np.empty((len(rows), *arrays[0].shape[1:]), np.result_type(*arrays))
        for owner in np.unique(owners):
            taken[owners == owner] = arrays[owner][rows[owners == owner] - starts[owner]]
        return taken


def save_group(folder: Path, parts: Iterable[Arrays]) -> None:
    """Whole or absent, even if the run is stopped."""
    columns: dict[str, list[Any]] = {}
    for part in parts:
        for name, array in part.items():
            columns.setdefault(name, []).append(array)
    try:
        with tempfile.TemporaryDirectory(dir=folder.parent) as scratch:
            (draft := Path(scratch) / "draft").mkdir()
            for name, arrays in columns.items():
                np.save(draft / f"{name}.npy", np.concatenate(arrays))
            if not folder.is_dir():  # another run may have made the same meanwhile
                draft.rename(folder)
    except OSError as error:
        raise InputError(f"cannot write {folder} ({error.strerror}): make room there, and run this again") from error


def load_group(folder: Path) -> Arrays:
    # Plain views of the maps, since indexing the subclass costs several times more.
    return {file.stem: np.asarray(np.load(file, mmap_mode="r")) for file in sorted(folder.glob("*.npy"))}


def draw(batches: Batches, count: int, rng: np.random.Generator) -> tuple[list[Floats32], list[Bools]]:
    """`count` examples: an array for each input, and the allowed classes for each softmax."""
    drawn: list[tuple[list[Any], list[Any]]] = []
    while sum(len(inputs[0]) for inputs, _ in drawn) < count:
        inputs, allowed = batches(rng)
        drawn.append((tf.nest.flatten(inputs), tf.nest.flatten(allowed)))
    inputs, allowed = (
        [np.concatenate(column)[:count] for column in zip(*side, strict=True)] for side in zip(*drawn, strict=True)
    )
    return inputs, allowed
