"""Episode by episode, after `epicmp`. Any overlap finds an episode."""

from edge.annotations.marks import Marks
from edge.scoring.share import Share
from edge.spans import Spans


def episode_share(reference: Spans, test: Spans) -> Share:
    found, true = (
        sum(other.within(*span).total_s > 0 for span in one) for one, other in ((reference, test), (test, reference))
    )
    return Share(found, len(reference), true, len(test))


def duration_share(reference: Spans, test: Spans) -> Share:
    """In seconds."""
    both_s = (reference & test).total_s
    return Share(both_s, reference.total_s, both_s, test.total_s)


def rhythm_shares(reference: Marks, test: Marks, from_s: float, end_s: float) -> dict[str, Share]:
    """Atrial flutter counts as not AF, as `epicmp` has it without -x."""
    period = Spans([(from_s, end_s)])
    af = [marks.rhythm("(AFIB", end_s) & period for marks in (reference, test)]
    vf = [marks.vf(end_s) & period for marks in (reference, test)]
    return {
        "af_episode": episode_share(*af),
        "af_duration": duration_share(*af),
        "vf_episode": episode_share(*vf),
        "vf_duration": duration_share(*vf),
    }
