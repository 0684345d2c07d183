"""`vigil evaluate resuscitation`: the advice from a cold start, under compressions, and on rhythms that mimic VF."""

import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from pathlib import Path

import numpy as np

from edge.errors import InputError
from trainer.datasets.arrests import benini_classes, resuscitations
from trainer.datasets.chapman import fast_rhythms
from trainer.datasets.records import Record, read_record, record_id
from trainer.datasets.splits import patient_of, records_in
from trainer.scoring.replay import Options, map_records
from trainer.scoring.table import Table, interval, percent
from trainer.tasks.shock.data.leads import annotated_records
from trainer.tasks.shock.scoring import cases
from trainer.tasks.shock.scoring.cases import Count, Setting
from trainer.tasks.shock.scoring.playing import Run
from trainer.tasks.shock.scoring.reference import bridged
from trainer.tasks.shock.scoring.unseen import fairest_records, training_patients

Maker = Callable[[Path, Setting], Iterator[Count]]

_FROM_HOLTER: dict[str, Maker] = {
    "first": cases.first_verdict_cases,
    "withdrawal": cases.withdrawal_cases,
    "added": cases.added_compression_cases,
    "stroke": cases.stroke_cases,
    "slow_vf": cases.slow_vf_cases,
    "lost": cases.lost_signal_cases,
    "gain": cases.asystole_gain_cases,
    "tremor": cases.tremor_cases,
}

ROWS = {
    "first_out_of_hospital": "First verdict is `shock`: out-of-hospital coarse VF",
    "first_coarse_vf": "First verdict is `shock`: Holter coarse VF",
    "first_rapid_vt": "First verdict is `shock`: rapid VT",
    "first_sinus": "First verdict is `shock`: sinus rhythm",
    "first_other": "First verdict is `shock`: other rhythms",
    "first_asystole": "First verdict is `shock`: asystole",
    "real_recognised": "Real compressions: seconds recognised",
    "real_shock_organised": "Real compressions on an organised rhythm: seconds of `shock`",
    "real_shock_asystole": "Real compressions on asystole: seconds of `shock`",
    "real_vf_no_shock": "Real compressions on VF: seconds of `no_shock`",
    "real_verdict": "Real compressions on either: seconds of `no_shock`",
    "real_alarm": "Real compressions on either: spells that raise `vt` or `vf`",
    "vf_no_shock": "VF under added compressions: seconds of `no_shock`",
    "vf_pause_holter": "Holter VF has `shock` 4 s into the pause",
    "vf_pause_out_of_hospital": "Out-of-hospital VF has `shock` 4 s into the pause",
    "organised_shock": "Organised rhythm under added compressions: seconds of `shock`",
    "asystole_shock": "Asystole under added compressions: seconds of `shock`",
    "no_vf_verdict": "Either under added compressions: seconds of `no_shock`",
    "organised_alarm": "Organised rhythm under added compressions raises `vt` or `vf`",
    "asystole_alarm": "Asystole under added compressions raises `vt` or `vf`",
    "fast_hands_shock": "Compressions at 140 to 170 a minute on asystole get `shock`",
    "new_stroke_shock": "A change of stroke gets `shock`",
    "slow_vf_shock": "VF at 0.5 to 0.8 of its speed gets `shock`",
    "vf_mistaken": "VF at 0.5 to 1 of its speed is mistaken for compressions",
    "vf_mistaken_shock": "VF that was mistaken for compressions goes on to `shock`",
    "vf_gaps_called": "VF on a link that loses 0.4 s in every 2 is called",
    "vf_gaps_no_shock": "VF on that link: seconds of `no_shock`",
    "lead_back_called": "An arrest stays called while a lead comes off and back",
    "asystole_gain_shock": "Recorded asystole, cold and at an unknown gain, gets `shock`",
    "tremor_shock": "Tremor on a beating heart gets `shock`",
    "tremor_alarm": "Tremor on a beating heart raises `vt` or `vf`",
    "narrow_svt": "Narrow SVT gets `shock`",
    "narrow_svt_hurried": "Narrow SVT, played faster up to 250 bpm, gets `shock`",
    "narrow_svt_slow_board": "Narrow SVT at 125 Hz gets `shock`",
    "wide_svt": "Wide SVT gets `shock`",
    "other": "Flutter and other rhythms over 120 bpm get `shock`",
    "motion_shock": "Healthy people in motion get `shock`",
    "motion_lethal": "Healthy people in motion get a lethal alarm",
    "motion_compressions": "Healthy people in motion get `compressions`",
    "runner_compressions": "Runners get `compressions`",
}
TIMES = {"first_shock_s": "First `shock` from a cold start", "withdrawal_s": "`shock` withdrawn after VF ends"}


def evaluate(options: Options) -> list[Table]:
    makers: dict[Path, dict[str, Maker]] = {}
    groups = all_cases(options.data_dir)
    if not any(map(options.wants, groups)):
        raise InputError(f"--only matches none of the cases of resuscitation: choose from {', '.join(groups)}")
    for group in filter(options.wants, groups):
        for path, maker in groups[group].items():
            makers.setdefault(path, {})[group] = maker
    records, whose = fairest_records(makers, options)
    jobs = [(path, models, makers[path]) for path, models in records.items()]
    counts = map_records(partial(_score, options.data_dir), jobs, options.jobs, "Resuscitation")
    return tables([patient_of(record_id(path)) for path in records], counts, whose)


def all_cases(data_dir: Path) -> dict[str, dict[Path, Maker]]:
    """By the names that `--only` picks from."""
    holter = annotated_records(data_dir)
    coarse = [path for path, kind in benini_classes(data_dir).items() if kind == "coarse_vf"]
    rescues = resuscitations(data_dir)
    return {
        "real": {path: partial(cases.real_compression_cases, spans) for path, spans in rescues.items()},
        **{group: dict.fromkeys(holter, maker) for group, maker in _FROM_HOLTER.items()},
        "out_of_hospital": dict.fromkeys(coarse, cases.out_of_hospital_cases),
        "svt": {path: partial(cases.fast_rhythm_cases, *rhythm) for path, rhythm in fast_rhythms(data_dir).items()},
        "motion": dict.fromkeys(records_in(data_dir, "ad8232"), cases.motion_cases),
    }


def _score(data_dir: Path, job: tuple[Path, tuple[str, ...], dict[str, Maker]]) -> list[Count]:
    path, models, makers = job
    unheard = [real for real in _bare_compressions(data_dir) if record_id(real.path) not in training_patients(models)]
    counts: list[Count] = []
    for group, maker in makers.items():
        rng = np.random.default_rng(zlib.crc32(f"{group} {record_id(path)}".encode()))
        counts += maker(path, Setting(lambda signal: Run(signal.events(models)), rng, unheard))
    return counts


@cache
def _bare_compressions(data_dir: Path) -> list[Record]:
    """Each long enough spell on asystole, which is the artefact alone."""
    found = []
    for path, spans in resuscitations(data_dir).items():
        record = read_record(path)
        for _, start_s, end_s in (span for span in spans if span.what == "compressions"):
            bare = any(span.what == "asystole" and span.start_s <= start_s and end_s <= span.end_s for span in spans)
            if bare and end_s - start_s > cases.COMPRESSED_S:
                found.append(
                    Record(path, record.fs, bridged(record.mv[round(start_s * record.fs) : round(end_s * record.fs)]))
                )
    return found


def tables(patients: Sequence[str], counts: Sequence[list[Count]], whose: str) -> list[Table]:
    shares: dict[str, dict[str, list[float]]] = defaultdict(lambda: defaultdict(lambda: [0.0, 0.0]))
    times_s = defaultdict(list)
    for patient, own in zip(patients, counts, strict=True):
        for row, part, whole in own:
            if whole is None:
                times_s[row].append(part)
            elif whole:
                shares[row][patient][0] += part
                shares[row][patient][1] += whole
    rows = []
    for row in sorted(shares, key=lambda row: (list(ROWS).index(row.partition(" ")[0]), row)):
        (key, _, which), (parts, wholes) = row.partition(" "), np.array(list(shares[row].values())).T
        figures = [f"{parts.sum():.0f} of {wholes.sum():.0f}", str(parts.size), percent(parts.sum(), wholes.sum())]
        rows.append([f"{ROWS[key]} ({which})" if which else ROWS[key], *figures, interval(parts, wholes)])
    timing = [
        [TIMES[row], str(len(times_s[row])), *(_seconds(times_s[row], share) for share in (0.5, 0.95))]
        for row in TIMES
        if times_s[row]
    ]
    return [
        Table(f"Resuscitation, on {whose}", ["Case", "Count", "Patients", "%", "95 % interval"], rows),
        Table("Times", ["What", "Cases", "Median", "95 % by"], timing),
    ]


def _seconds(times_s: list[float], share: float) -> str:
    time_s = np.quantile(times_s, share, method="inverted_cdf")
    return f"{time_s:.1f} s" if np.isfinite(time_s) else "never"
