"""The three resuscitations among vitabel's sample files: the signal from the pads, the compressions and the shocks."""

import bz2
import json
import tarfile
import zipfile
from collections.abc import Iterable, Sequence
from io import BytesIO
from xml.etree import ElementTree

import numpy as np
import pandas as pd
from scipy import signal

from edge.arrays import Floats
from trainer.datasets.arrests import Span
from trainer.fetching.files import FS
from trainer.fetching.repositories import Write, members

ZOLL_S = 1450
ZOLL_MV_PER_COUNT = 0.0025
ZOLL_SHOCK_LAG_S = 2.0  # from the entry in the log to the discharge in the signal
LIFEPAK_S = (6800, 9200)
LONGEST_STROKE_S = 2.0
FEWEST_STROKES = 5
# The files do not give the rhythm. These are model-labelled: from pause to pause, while their plots show the same.
UNDERNEATH = {
    "graz1": (Span("organised", 977, 1441), Span("organised", 3268, 4631)),
    "zoll": (Span("asystole", 180, 378), Span("organised", 623, 884), Span("organised", 1058, 1450)),
    "lp15": (Span("organised", 2, 121), Span("vf", 223, 573), Span("vf", 1355, 2193)),
}
_HEADER = ("record", "start_s", "end_s", "what")


def cpr(archive: zipfile.ZipFile, write: Write) -> list[Sequence[object]]:
    return [_HEADER, *_graz(archive, write), *_zoll(archive, write)]


def lifepak(archive: zipfile.ZipFile, write: Write) -> list[Sequence[object]]:
    """An XML export: each channel in stretches, and a log of events. Both are timed from power on."""
    with tarfile.open(fileobj=BytesIO(_read(archive, "LP15.tar.gz"))) as export:
        waves, log = (
            ElementTree.parse(export.extractfile(f"LP15_{name}.xml") or BytesIO()).getroot()
            for name in ("Continuous_Waveform", "CprEventLog")
        )
    first_s, last_s = LIFEPAK_S
    stretches = []
    for stretch in waves.iterfind(".//RecordData[Channel='Paddles (Generic)']/Waveforms"):
        mv = np.array([cell or "nan" for cell in stretch.findtext(".//Data", "").split(",")], np.float64)
        fs, start = int(stretch.findtext(".//SampleRate", "")), int(stretch.findtext(".//StartSample", ""))
        stretches.append((start / fs - first_s, signal.resample_poly(mv, FS, fs, padtype="edge")))
    write("lp15", "pads", _placed(stretches, last_s - first_s))

    def times_s(kind: str) -> Floats:
        elapsed = [event.findtext("ElapsedTime") for event in log.iterfind(f".//Event[@Type='{kind}']")]
        return np.array([pd.Timedelta(text).total_seconds() - first_s for text in elapsed])

    return [_HEADER, *_rows("lp15", (0, last_s - first_s), _series(times_s("ChestCompression")), times_s("Defib"))]


def _graz(archive: zipfile.ZipFile, write: Write) -> list[Sequence[object]]:
    """CSV tables. The compressions were marked by the set's physicians."""
    pads, periods, shocks = (
        pd.read_csv(BytesIO(_read(archive, f"sample_signals/{name}.csv.bz2")), compression="bz2")
        for name in ("ShockElectrodes", "Ann_CC-periods", "Defibrillations")
    )
    times_s = pads["Time / s"].to_numpy()
    mv = np.full(round(times_s[-1] * FS) + 1, np.nan)
    mv[np.round(times_s * FS).astype(int)] = pads["Pads"]
    write("graz1", "pads", mv)
    compressions_s = periods[["CC-period-start", "CC-period-stop"]].to_numpy()
    return _rows("graz1", (times_s[0], times_s[-1]), compressions_s, shocks["timestamp"])


def _zoll(archive: zipfile.ZipFile, write: Write) -> list[Sequence[object]]:
    """A JSON export. Packets of samples come every 3 s, and their stamps waver by milliseconds."""
    export = json.loads(bz2.decompress(_read(archive, "ZOLL_test_case.json.bz2")))
    entries = export["ZOLL"]["FullDisclosure"][0]["FullDisclosureRecord"]
    packets = [entry["ContinWaveRec"] for entry in entries if "ContinWaveRec" in entry]

    def times_s(kind: str) -> Floats:
        times_ms = np.array([entry[kind]["StdHdr"]["MsecTime"] for entry in entries if kind in entry], np.float64)
        seconds: Floats = (times_ms - packets[0]["StdHdr"]["MsecTime"]) / 1000
        return seconds

    stretches = [
        (round(at_s, 1), ZOLL_MV_PER_COUNT * np.array(wave["UnpackedSamples"]))
        for at_s, packet in zip(times_s("ContinWaveRec"), packets, strict=True)
        for wave in (waveform["WaveRec"] for waveform in packet["Waveform"])
        if wave.get("WaveTypeVar") == "Pads" and wave["FrameSize"]
    ]
    write("zoll", "pads", _placed(stretches, ZOLL_S))
    return _rows("zoll", (0, ZOLL_S), _series(times_s("CprCompression")), times_s("DefibFireEvt") + ZOLL_SHOCK_LAG_S)


def _read(archive: zipfile.ZipFile, name: str) -> bytes:
    return archive.read(str(members(archive, name)[0]))


def _placed(stretches: Iterable[tuple[float, Floats]], duration_s: int) -> Floats:
    """Each from its own start, with NaN where there is none."""
    mv = np.full(duration_s * FS, np.nan)
    for start_s, part_mv in stretches:
        places = round(start_s * FS) + np.arange(part_mv.size)
        inside = (places >= 0) & (places < mv.size)
        mv[places[inside]] = part_mv[inside]
    if np.isnan(mv).all():
        raise ValueError("it has no signal from the pads")
    return mv


def _series(strokes_s: Floats) -> list[Floats]:
    """The first and last stroke of each series."""
    series = np.split(strokes_s, np.flatnonzero(np.diff(strokes_s) > LONGEST_STROKE_S) + 1)
    return [one[[0, -1]] for one in series if one.size >= FEWEST_STROKES]


def _rows(
    record: str, recorded_s: tuple[float, float], compressions_s: Iterable[Floats], shocks_s: Iterable[float]
) -> list[Sequence[object]]:
    spans = [Span("compressions", *pair) for pair in compressions_s] + [Span("shock", at_s, at_s) for at_s in shocks_s]
    spans += UNDERNEATH[record]
    spans = [span for span in spans if recorded_s[0] <= span.start_s and span.end_s <= recorded_s[1]]
    return [
        (record, f"{span.start_s:.1f}", f"{span.end_s:.1f}", span.what)
        for span in sorted(spans, key=lambda span: span.start_s)
    ]
