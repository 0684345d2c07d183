"""The labels of the Chapman-Shaoxing resting ECGs."""

from pathlib import Path

from trainer.datasets.tables import read_rows

RHYTHMS = ("sinus", "sinus_bradycardia", "sinus_tachycardia", "af", "flutter", "svt", "atrial_tachycardia")
SIDES = ("LBBB", "RBBB")
BLOCKS = ("", *SIDES)
LEADS = ("I", "II", "V1", "V5")  # in the order of each header, here and in `ptb10s`
NARROW_MS = 120
FAST_BPM = 120


def chapman_rhythms(data_dir: Path) -> dict[Path, str]:
    """One of RHYTHMS for each record that is there."""
    return {path: row["rhythm"] for path, row in read_rows(data_dir / "chapman" / "labels.csv", {"rhythm": RHYTHMS})}


def chapman_blocks(data_dir: Path) -> dict[Path, str]:
    """One of BLOCKS for each record that is there."""
    return {path: row["block"] for path, row in read_rows(data_dir / "chapman" / "labels.csv", {"block": BLOCKS})}


def sinus_intervals(data_dir: Path) -> dict[Path, tuple[float, float]]:
    """The recorder's own QRS and QT in ms, from all twelve leads, for the sinus rhythms that have them."""
    rows = read_rows(data_dir / "chapman" / "labels.csv", {"rhythm": RHYTHMS, "qrs_ms": float, "qt_ms": float})
    return {
        path: (float(row["qrs_ms"]), float(row["qt_ms"]))
        for path, row in rows
        if row["rhythm"].startswith("sinus") and row["qrs_ms"] and row["qt_ms"]
    }


def fast_rhythms(data_dir: Path) -> dict[Path, tuple[str, float]]:
    """`narrow_svt`, `wide_svt` or `other`, and the rate, for those of flutter or a fast rate."""
    found = {}
    columns = {"rate_bpm": float, "qrs_ms": float}
    for path, row in read_rows(data_dir / "chapman" / "labels.csv", {"rhythm": RHYTHMS, "block": BLOCKS, **columns}):
        rate_bpm = float(row["rate_bpm"] or 0)
        if row["rhythm"] == "svt":
            is_narrow = float(row["qrs_ms"]) < NARROW_MS if row["qrs_ms"] else not row["block"]
            found[path] = "narrow_svt" if is_narrow else "wide_svt", rate_bpm
        elif row["rhythm"] == "flutter" or rate_bpm > FAST_BPM:
            found[path] = "other", rate_bpm
    return found
