"""`vigil evaluate noise`: the advice when NSTDB's recorded noise is added to sinus rhythm and to VF.

Signal power follows the Noise Stress Test's own tool for beats: that of a sine as tall as the QRS. VF has no QRS, so
its power, like that of the noise, is its mean square about each second's mean.
Only the half of each noise record that training never hears is used.
"""

import zlib
from collections import Counter
from functools import partial
from itertools import groupby
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.events import Advice
from trainer.datasets.leads import recorded_noise
from trainer.datasets.records import read_marks, read_record, record_id
from trainer.scoring.replay import Options, map_records, replay
from trainer.scoring.table import Table, percent
from trainer.tasks.shock.data.leads import annotated_records
from trainer.tasks.shock.scoring.reference import VIEW_S, Second, reference_seconds
from trainer.tasks.shock.scoring.unseen import fairest_records
from trainer.tasks.shock.scoring.verdicts import judge

NOISE_NAMES = {"bw": "Baseline wander", "em": "Electrode motion", "ma": "Muscle"}
LEVELS_DB = (12, 6, 0)
LONGEST_S = 120  # of each record
SHORTEST_S = 20
QRS_HALF_WIDTH_S = 0.05

Counts = Counter[tuple[str, str, int, str]]  # seconds by class, noise, level and advice


def evaluate(options: Options) -> list[Table]:
    records, patients = fairest_records(annotated_records(options.data_dir), options)
    results = map_records(partial(_score, options.data_dir), list(records.items()), options.jobs, "Noise")
    return [
        _table(results, "sinus", f"Sinus rhythm under noise: specificity, % (`unknown`, %), on {patients}"),
        _table(results, "coarse_vf", f"Coarse VF under noise: sensitivity, % (`unknown`, %), on {patients}"),
    ]


def _score(data_dir: Path, job: tuple[Path, tuple[str, ...]]) -> Counts:
    path, models = job
    record, marks, name = read_record(path), read_marks(path), record_id(path)
    reference, beats_s = reference_seconds(record, marks), marks.beats()[0]
    noises, counts = recorded_noise(data_dir, test=True), Counts()
    rng = np.random.default_rng(zlib.crc32(name.encode()))
    for kind in ("sinus", "coarse_vf"):
        seconds = _longest_run([second for second in reference if second.kind == kind and not second.noisy])[:LONGEST_S]
        if len(seconds) < SHORTEST_S:
            continue
        start_s = seconds[0].t - VIEW_S
        mv = record.mv[round(start_s * record.fs) : round(seconds[-1].t * record.fs) + 1]
        shifted = [Second(second.t - start_s, kind, False, 0.0) for second in seconds]
        power = _qrs_power(mv, record.fs, beats_s - start_s) if kind == "sinus" else _mean_square(mv, record.fs)
        for noise, channels in noises.items() if power else ():
            noise_mv, noise_fs = channels[rng.integers(len(channels))]
            positions = (
                rng.uniform(0, noise_mv.size - mv.size * noise_fs / record.fs)
                + np.arange(mv.size) * noise_fs / record.fs
            )
            unit_mv = np.interp(positions, np.arange(noise_mv.size), noise_mv) / np.sqrt(
                _mean_square(noise_mv, noise_fs)
            )
            for level_db in LEVELS_DB:
                events = replay(mv + unit_mv * np.sqrt(power / 10 ** (level_db / 10)), record.fs, models)
                verdicts = judge(name, [event for event in events if isinstance(event, Advice)], shifted, [])
                counts.update({(kind, noise, level_db, advice): n for (_, _, advice), n in verdicts.seconds.items()})
    return counts


def _longest_run(seconds: list[Second]) -> list[Second]:
    runs = [list(run) for _, run in groupby(enumerate(seconds), key=lambda pair: pair[1].t - pair[0])]
    return [second for _, second in max(runs, key=len, default=[])]


def _qrs_power(mv: Floats, fs: float, beats_s: Floats) -> float:
    """0 where no beats are marked."""
    reach = round(QRS_HALF_WIDTH_S * fs)
    peaks = [peak for peak in np.round(beats_s * fs).astype(int) if reach <= peak < mv.size - reach]
    swings_mv = [np.ptp(mv[peak - reach : peak + reach + 1]) for peak in peaks]
    return float(np.nanmedian(swings_mv) ** 2 / 8) if swings_mv else 0.0


def _mean_square(mv: Floats, fs: float) -> float:
    second = round(fs)
    seconds_mv = mv[: mv.size // second * second].reshape(-1, second)
    return float(np.nanvar(seconds_mv[np.isfinite(seconds_mv).any(axis=1)], axis=1).mean())


def _table(results: list[Counts], kind: str, title: str) -> Table:
    counts = sum(results, Counts())

    def cell(noise: str, level_db: int) -> str:
        shock, no_shock, unknown = (
            counts[kind, noise, level_db, advice] for advice in ("shock", "no_shock", "unknown")
        )
        total = shock + no_shock + unknown
        return f"{percent(total - shock if kind == 'sinus' else shock, total)} ({percent(unknown, total)})"

    records = sum(any(key[0] == kind for key in result) for result in results)
    seconds = sum(n for key, n in counts.items() if key[:3] == (kind, "em", 0))
    rows = [[label, *(cell(noise, level_db) for level_db in LEVELS_DB)] for noise, label in NOISE_NAMES.items()]
    return Table(
        title,
        ["Noise", *(f"{level_db} dB" for level_db in LEVELS_DB)],
        rows,
        f"Each cell: {seconds} s of {records} records.",
    )
