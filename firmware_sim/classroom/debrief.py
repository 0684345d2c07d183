"""The figures of one rescue, from the manikin's own account: as lines of text, and as one page to print."""

from html import escape
from itertools import pairwise
from pathlib import Path
from string import Template
from typing import NamedTuple

from edge.shock.prompts import GOOD_PER_MIN
from edge.sinks.wording import DISCLAIMER
from firmware_sim.classroom.manikin import ARRESTS, Account

# The AHA's goals.
LONGEST_PAUSE_S = 10
LEAST_SHARE = 0.6
SHORTEST_PAUSE_S = 1
_PAGE = Path(__file__).with_name("debrief.html")
_RHYTHM_NAMES = {"vf": "VF", "vt": "VT", "af": "AF", "svt": "SVT", "pvc": "PVCs"}


class Figure(NamedTuple):
    name: str
    value: str
    goal: str
    is_missed: bool = False


class Pause(NamedTuple):
    start_s: float
    length_s: float
    about: str


class Debrief:
    """The rescue runs from the pads to the end; or, once the heart beats again, to the last compression or shock."""

    def __init__(self, script: str, account: Account) -> None:
        self._script, self._account = script, account
        self._spells = spells = [spell for spell in account.spells if spell.end_s > spell.start_s]
        self.end_s = account.end_s
        if account.rhythms[-1][1] not in ARRESTS and (acts_s := [*(one.end_s for one in spells), *account.shocks_s]):
            self.end_s = max(*acts_s, account.rhythms[-1][0])
        edges_s = [0, *(edge_s for spell in spells for edge_s in (spell.start_s, spell.end_s)), self.end_s]
        self.pauses = [
            Pause(start_s, end_s - start_s, self._about(start_s, end_s))
            for start_s, end_s in zip(edges_s[::2], edges_s[1::2], strict=True)
            if end_s - start_s >= SHORTEST_PAUSE_S
        ]

    def figures(self) -> list[Figure]:
        shocks_s, (low, high) = self._account.shocks_s, GOOD_PER_MIN
        compressed_s = sum(spell.end_s - spell.start_s for spell in self._spells)
        strokes = sum((spell.end_s - spell.start_s) * spell.per_min for spell in self._spells)
        share, rate = compressed_s / self.end_s, round(strokes / compressed_s) if compressed_s else None
        longest_s = max((pause.length_s for pause in self.pauses), default=0)
        return [
            Figure("Time to the first shock", f"{shocks_s[0]:.1f} s" if shocks_s else "no shock", "from the pads"),
            Figure(
                "Share compressed",
                f"{100 * share:.0f} %",
                f"goal {100 * LEAST_SHARE:.0f} % or more",
                share < LEAST_SHARE,
            ),
            Figure(
                "Longest pause", f"{longest_s:.1f} s", f"goal under {LONGEST_PAUSE_S} s", longest_s >= LONGEST_PAUSE_S
            ),
            Figure(
                "Rate", f"{rate} a minute" if rate else "none", f"goal {low} to {high}", not low <= (rate or 0) <= high
            ),
        ]

    def lines(self) -> list[str]:
        figures = [f"{f.name:24} {f.value:13} {f.goal}{': missed' * f.is_missed}" for f in self.figures()]
        pauses = [f"Pause at {clock(p.start_s):15} {f'{p.length_s:.1f} s':13} {p.about}" for p in self.pauses]
        return [line.rstrip() for line in (*figures, *pauses)]

    def page(self, when: str) -> str:
        figures = (
            f'<div class="{"missed" * f.is_missed}">{f.name}<b>{f.value}</b>{f.goal}{": missed" * f.is_missed}</div>'
            for f in self.figures()
        )
        pauses = (
            f'<li class="{"missed" * (p.length_s >= LONGEST_PAUSE_S)}">'
            f"At {clock(p.start_s)}, <b>{p.length_s:.1f} s</b> {p.about}"
            for p in self.pauses
        )
        return Template(_PAGE.read_text(encoding="utf-8")).substitute(
            script=escape(self._script),
            when=when,
            length=clock(self.end_s),
            end=clock(self._account.end_s),
            figures="".join(figures),
            pauses="".join(pauses) or "None.",
            disclaimer=DISCLAIMER,
            **self._lanes(),
        )

    def _about(self, start_s: float, end_s: float) -> str:
        if inside_s := [at_s for at_s in self._account.shocks_s if start_s <= at_s <= end_s]:
            return f"({inside_s[0] - start_s:.1f} s before the shock, {end_s - inside_s[-1]:.1f} s after)"
        return "(before the first compression)" if start_s == 0 and self._spells else ""

    def _lanes(self) -> dict[str, str]:
        account = self._account

        def bar(start_s: float, end_s: float, kind: str, text: str = "") -> str:
            left, width = (100 * time_s / account.end_s for time_s in (start_s, end_s - start_s))
            return f'<span class="{kind}" style="left:{left:.2f}%;width:{width:.2f}%">{text}</span>'

        rhythms = (
            bar(start_s, end_s, "arrest" if name in ARRESTS else "beating", _RHYTHM_NAMES.get(name, name))
            for (start_s, name), (end_s, _) in pairwise([*account.rhythms, (account.end_s, "")])
        )
        return {
            "rhythms": "".join(rhythms),
            "spells": "".join(bar(spell.start_s, spell.end_s, "hands", str(spell.per_min)) for spell in self._spells),
            "shocks": "".join(bar(at_s, at_s, "shock", clock(at_s)) for at_s in account.shocks_s),
        }


def clock(t: float) -> str:
    return "{}:{:02}".format(*divmod(int(t), 60))
