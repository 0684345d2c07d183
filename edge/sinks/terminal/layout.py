"""What the live view shows, and how it is laid out."""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from rich.console import Group, RenderableType
from rich.panel import Panel
from rich.progress_bar import ProgressBar
from rich.table import Table
from rich.text import Text

from edge.events import Advice, Gain, Prompt, Vitals
from edge.sinks.strips import Traces
from edge.sinks.terminal.large_letters import large_letters
from edge.sinks.terminal.trace_art import draw_trace
from edge.sinks.wording import (
    ALARM_TITLES,
    DISCLAIMER,
    PROMPT_HEADLINES,
    clock,
    counts,
    failing_leads,
    printable,
    rhythm_words,
    spoken,
    unseen_end,
)
from edge.store.messages import Message

MAX_ALARM_ROWS = 3
MAX_TRACE_ROWS = 12  # of one lead; each other adds half as many
_LEAST_LEAD_ROWS = 3  # with its name
_NO_TRACES = Traces(0, [np.empty(0, np.float32)], ("ECG",))
_ROWS_BESIDE_TRACE = 12
_ADVICE_STYLES = {"shock": "bold white on red", "no_shock": "bold green", "unknown": "bold yellow"}
_PROMPT_STYLES = {"shock_advised": "bold white on red", "compress": "bold white on dark_green"}
# Marks as well as colours, as bedside monitors have them.
_PRIORITIES = {"high": ("!!!", "bold white on red"), "medium": ("!!", "black on yellow"), "low": ("!", "black on cyan")}


@dataclass(frozen=True, slots=True)
class Snapshot:
    source: str
    duration_s: float | None
    t: float = 0.0
    traces: Traces = _NO_TRACES
    beats: dict[float, str] = field(default_factory=dict)
    vitals: Vitals | None = None
    advice: Advice | None = None
    alarms: list[Message] = field(default_factory=list)
    prompt: Prompt | None = None
    outcome_unknown: str | None = None
    gains: Sequence[Gain] = ()


def lay_out(snapshot: Snapshot, notes: list[str], keys: str, width: int, height: int) -> RenderableType:
    """In a low terminal the trace gives way, so that alarms and notes stay in sight."""
    inner_width = max(8, width - 4)
    if name := snapshot.outcome_unknown:
        notes = [f"{ALARM_TITLES.get(name, name)}: {unseen_end('signal_lost')}.", *notes]
    leads = snapshot.traces.leads
    if snapshot.vitals and (failing := failing_leads(snapshot.vitals)):
        notes = [*notes, "   ".join(failing)]
    notes = [*notes, *(f"{leads[gain.lead]}: " * (len(leads) > 1) + gain.cure for gain in snapshot.gains if gain.cure)]
    note_lines = [line for note in notes for line in textwrap.wrap(printable(note), inner_width)]
    spare_rows = height - _ROWS_BESIDE_TRACE - len(note_lines)
    prompt = _prompt(snapshot, inner_width, is_large=spare_rows >= 3)
    trace_rows = min(MAX_TRACE_ROWS * (1 + len(leads)) // 2, spare_rows - len(prompt))
    rows: list[RenderableType] = [
        *prompt,
        *(_trace(snapshot, inner_width, trace_rows) if trace_rows >= 2 else []),
        _numbers(snapshot),
        Text() if prompt else _advice(snapshot.advice),  # one instruction at a time
        *_alarms(snapshot.alarms),
    ]
    for row in rows:
        if isinstance(row, Text):
            row.no_wrap, row.overflow = True, "ellipsis"
    title = Text.assemble(("Vigil", "bold"), f"  {printable(snapshot.source)}", style="not dim")
    body = Group(*rows, *(Text(line, style="yellow") for line in note_lines))
    panel = Panel(body, title=title, title_align="left", subtitle=keys, subtitle_align="right", border_style="dim")
    return Group(panel, Text(f" {DISCLAIMER}", style="dim", no_wrap=True, overflow="ellipsis"))


def _prompt(snapshot: Snapshot, width: int, *, is_large: bool) -> list[Text]:
    if (prompt := snapshot.prompt) is None:
        return []
    headline, lines = PROMPT_HEADLINES[prompt.coaching or prompt.step], textwrap.wrap(prompt.text, width)
    if prompt.metronome_per_min:
        measured = snapshot.vitals and snapshot.vitals.compressions_per_min
        lines.append(f"Measured {measured or '--'} a minute. Aim for {prompt.metronome_per_min}.")
    letters = large_letters(headline)
    lines[:0] = letters if is_large and len(letters[0]) <= width else [headline.upper()]
    return [Text(line.center(width), _PROMPT_STYLES.get(prompt.step, "bold white on blue")) for line in lines]


def _trace(snapshot: Snapshot, width: int, height: int) -> list[RenderableType]:
    """Where there is no room for every lead, those that are good and move come first: the rest look like an arrest."""
    first, mv, names = snapshot.traces
    qualities = {lead.name: lead.quality for lead in snapshot.vitals.leads} if snapshot.vitals else {}
    best_first = sorted(
        range(len(names)), key=lambda lead: (qualities.get(names[lead]) != "good", snapshot.traces.is_still(lead))
    )
    shown, has_names = sorted(best_first[: max(1, height // _LEAST_LEAD_ROWS)]), len(names) > 1
    arts = [draw_trace(first, mv[lead], snapshot.beats, width, height // len(shown) - has_names) for lead in shown]
    labels = Text(arts[0].labels, style="dim")
    labels.highlight_regex("[VSF]", "not dim bold magenta")
    rows: list[RenderableType] = [labels]
    for lead, art in zip(shown, arts, strict=True):
        if has_names:
            quality = qualities.get(names[lead], "")
            state = (spoken(quality), "dim" if quality == "good" else "bold yellow")
            rows.append(Text.assemble((printable(names[lead]), "bold"), (f"  {art.span_mv} mV  ", "dim"), state))
        rows += [Text(row, style="green") for row in art.rows]
    scale = f"{arts[0].span_s:.1f} s" if has_names else f"{arts[0].span_mv} mV by {arts[0].span_s:.1f} s"
    gains = "; ".join(dict.fromkeys(gain.text for gain in snapshot.gains))
    return [*rows, _progress(snapshot, scale), Text(f"Gain {gains}" if gains else "", style="dim")]


def _progress(snapshot: Snapshot, scale: str) -> Table:
    row = Table.grid(expand=True, padding=(0, 2))
    row.add_column(no_wrap=True)
    row.add_column(ratio=1)
    row.add_column(no_wrap=True, style="dim")
    if snapshot.duration_s:
        bar = ProgressBar(snapshot.duration_s, snapshot.t, complete_style="blue", finished_style="blue")
        row.add_row(f"{clock(snapshot.t)} of {clock(snapshot.duration_s)}", bar, scale)
    else:
        row.add_row(clock(snapshot.t), "", scale)
    return row


def _numbers(snapshot: Snapshot) -> Text:
    vitals = snapshot.vitals or Vitals(0.0, None, "no_data")
    rhythm = vitals.rhythm.upper() if vitals.rhythm in ("vf", "vt", "af") else rhythm_words(vitals.rhythm)
    text = Text.assemble(
        ("Heart rate ", "dim"),
        (f"{vitals.heart_rate or '--':>3} bpm", "bold green"),
        ("   Signal ", "dim"),
        (spoken(vitals.quality), "" if vitals.quality == "good" else "bold yellow"),
    )
    return text.append("   Rhythm ", "dim").append(rhythm).append("".join(f"   {words}" for words in counts(vitals)))


def _advice(advice: Advice | None) -> Text:
    verdict, reason = (advice.advice, spoken(advice.reason)) if advice else ("unknown", "")
    return Text.assemble(("Advice    ", "dim"), (f" {spoken(verdict).upper()} ", _ADVICE_STYLES[verdict]), f" {reason}")


def _alarms(entries: list[Message]) -> list[Text]:
    ranked = sorted(entries, key=lambda e: (e["state"] != "raised", list(_PRIORITIES).index(e["priority"]), -e["t"]))
    rows = [_alarm(entry) for entry in ranked[:MAX_ALARM_ROWS]] or [Text(" none")]
    if len(ranked) > MAX_ALARM_ROWS:
        rows[-1].append(f", and {len(ranked) - MAX_ALARM_ROWS} more")
    rows += [Text()] * (MAX_ALARM_ROWS - len(rows))  # a steady height
    return [Text.assemble(("Alarms    " if not number else " " * 10, "dim"), row) for number, row in enumerate(rows)]


def _alarm(entry: Message) -> Text:
    marks, style = _PRIORITIES[entry["priority"]]
    if entry["state"] == "cleared":
        style, remark = "red", unseen_end(entry.get("reason")) or f"at {clock(entry['t'])}, ended, not acknowledged"
    else:
        remark = f"since {clock(entry['t'])}" + (", acknowledged" if entry["acknowledged"] else "")
    return Text.assemble((f" {marks} {ALARM_TITLES.get(entry['name'], entry['name'])} ", style), f" {remark}")
