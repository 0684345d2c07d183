"""Every measure of one record."""

from edge.annotations.marks import Marks
from edge.scoring.beats import class_share, confusion, qrs_share
from edge.scoring.episodes import rhythm_shares
from edge.scoring.runs import run_shares
from edge.scoring.share import Share


def score_record(reference: Marks, test: Marks, from_s: float, end_s: float) -> dict[str, Share]:
    """A reference that marks no beat, as VFDB's, scores only the rhythms."""
    counts = confusion(reference, test, from_s)
    beats = {"qrs": qrs_share(counts), "v": class_share("V", counts), "s": class_share("S", counts)}
    for aami in "VS":
        runs = run_shares(reference, test, aami, from_s, end_s)
        beats |= {f"{aami.lower()}_{kind}": share for kind, share in runs.items()}
    if not reference.beats()[1]:
        beats = dict.fromkeys(beats, Share())
    return beats | rhythm_shares(reference, test, from_s, end_s)
