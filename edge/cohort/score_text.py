"""Scores for people: a table for each kind of measure."""

from collections.abc import Iterator, Mapping, Sequence

from edge.cohort.scores import Score, pool
from edge.cohort.workers import Outcome
from edge.scoring.share import Share
from edge.sinks.wording import printable

_TABLES = {
    "Beats": {"qrs": "QRS", "v": "V", "s": "S"},
    "V runs": {"v_couplet": "Couplets", "v_short_run": "3 to 5", "v_long_run": "6 or more"},
    "S runs": {"s_couplet": "Couplets", "s_short_run": "3 to 5", "s_long_run": "6 or more"},
    "AF": {"af_episode": "Episodes", "af_duration": "Time"},
    "VF": {"vf_episode": "Episodes", "vf_duration": "Time"},
}


def as_text(records: Sequence[str], outcomes: list[Outcome[Score]]) -> str:
    scores = [(printable(record), score) for record, (score, *_) in zip(records, outcomes, strict=True) if score]
    if not scores:
        return ""
    total = pool(outcomes)
    rows = [(record, score.shares) for record, score in scores] + [("Pooled", total)] * (len(scores) > 1)
    starts = sorted({score.from_s for _, score in scores})
    words = f"Se / +P in %, from {starts[-1]:g} s on"
    words += "; a record no longer than that is scored whole" * (len(starts) > 1) + ". A dash has nothing to count."
    if failed := len(records) - len(scores):
        words += f"\nLeft out: {failed} of {len(records)} records, which failed."
    return (
        "\n\n".join([*("\n".join(_lines(title, heads, rows, total)) for title, heads in _TABLES.items()), words]) + "\n"
    )


def _lines(
    title: str, heads: Mapping[str, str], rows: list[tuple[str, dict[str, Share]]], total: Mapping[str, Share]
) -> Iterator[str]:
    cells = [[title, *heads.values()], *([name, *(_pair(shares[key]) for key in heads)] for name, shares in rows)]
    cells.append(
        ["In the reference", *(f"{total[key].present:,.0f}{' s' * key.endswith('_duration')}" for key in heads)]
    )
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    for name, *figures in cells:
        yield "   ".join([name.ljust(widths[0]), *map(str.rjust, figures, widths[1:])])


def _pair(share: Share) -> str:
    return " / ".join(
        "-".rjust(6) if percent is None else f"{percent:6.2f}" for percent in (share.se_percent, share.ppv_percent)
    )
