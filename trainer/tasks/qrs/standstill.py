"""Ventricular standstill, made from resting ECGs: after the last beat, only the patient's own P waves go on."""

from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from pathlib import Path

import numpy as np

from edge.arrays import Floats
from edge.events import Alarm, Beat
from edge.qrs.detector import BeatDetector
from trainer.datasets.chapman import chapman_rhythms
from trainer.datasets.clip import Clip
from trainer.datasets.records import read_leads, record_id
from trainer.scoring.replay import Options, map_records, replay
from trainer.scoring.table import Table, percent
from trainer.tasks.qrs.waves import add_waves, p_wave

STANDSTILL_S = 8.0
MAGNIFIED = (1, 2.5)
SIZES_MV = (0.0, 0.1, 0.2, 0.3, 0.5)
HISS_MV = 0.005


def standstill_table(options: Options) -> Table:
    paths = [path for path, rhythm in chapman_rhythms(options.data_dir).items() if rhythm == "sinus"]
    found = map_records(partial(_outcomes, options), paths, options.jobs, "Standstill")
    sizes_mv, counted, alarmed = np.array([case for cases in found for case in cases]).reshape(-1, 3).T
    rows = []
    for low_mv, high_mv in pairwise(SIZES_MV):
        chosen = (low_mv <= sizes_mv) & (sizes_mv < high_mv)
        shares = [percent(column[chosen].sum(), chosen.sum()) for column in (counted, alarmed)]
        rows.append([f"{low_mv:g} to {high_mv:g}", str(chosen.sum()), *shares])
    header = ["P wave, mV", "Cases", "With a P wave counted as a beat, %", "With `asystole`, %"]
    return Table(f"{STANDSTILL_S:g} s of ventricular standstill", header, rows)


def cases(path: Path) -> Iterator[tuple[Clip, float]]:
    """Each lead that shows a P wave, as it is and with that wave magnified. With each, the wave's size."""
    leads = read_leads(path)
    largest = max(leads, key=lambda lead: float(np.ptp(lead.mv)))
    beats_s = np.array(BeatDetector(largest.fs).push(largest.mv - largest.mv[0]))
    for lead in leads:
        wave = p_wave(Clip(lead.fs, lead.mv, beats_s))
        if wave is None:
            continue
        interval_s = float(np.median(np.diff(beats_s)))
        mv = lead.mv[: int((beats_s[-2] + 0.62 * interval_s) * lead.fs)]
        still_mv: Floats = mv[-1] + np.random.default_rng(0).normal(0, HISS_MV, int(STANDSTILL_S * lead.fs))
        stopped = Clip(lead.fs, np.concatenate([mv, still_mv]), beats_s[:-1])
        blocked_s = np.arange(beats_s[-2] + interval_s, stopped.t[-1], interval_s)
        for times in MAGNIFIED:
            clip = add_waves(stopped, stopped.beats_s, wave._replace(mv=(times - 1) * wave.mv))
            yield add_waves(clip, blocked_s, wave._replace(mv=times * wave.mv)), times * float(np.ptp(wave.mv))


def _outcomes(options: Options, path: Path) -> list[tuple[float, bool, bool]]:
    outcomes = []
    for clip, size_mv in cases(path):
        events = replay(clip.mv, clip.fs, options.models_for(record_id(path)))
        counted = any(isinstance(event, Beat) and event.at > clip.t[-1] - STANDSTILL_S for event in events)
        alarmed = any(isinstance(event, Alarm) and event.name == "asystole" for event in events)
        outcomes.append((size_mv, counted, alarmed))
    return outcomes
