"""Scripted events, as findings or as a data folder, and the words of a report."""

import csv
import html
import re
from dataclasses import replace

import numpy as np

from edge.alarms.table import ALARMS
from edge.cli.main import main
from edge.events import Advice, Alarm, Beat, End, Finding, Start, Vitals
from edge.report.history import History, gravity
from edge.report.measures.findings import Findings
from edge.sinks.trend import Trend
from edge.sources.base import Samples
from tests.delivery import Bed, alarm

RHYTHMS = [name for name, kind in ALARMS.items() if not kind.technical]


def beats(labels, rr_s=1.0, first_s=0.5):
    """One interval for all, or one before each beat but the first. A space is a beat unseen, `?` one unlabelled."""
    times_s = first_s + np.cumsum([0, *np.broadcast_to(rr_s, max(0, len(labels) - 1))])
    events, last_s = [], None
    for at, aami in zip(times_s.round(3).tolist(), labels, strict=False):
        if aami != " ":
            events.append(Beat(at + 0.1, at, last_s and at - last_s))
        if aami not in " ?":
            events.append(Finding(at + 0.4, "beats", "beat", at, aami, {aami: 1.0}, 0, aami))
        last_s = None if aami == " " else at
    return events


def episode(name, raised_t, cleared_t=None, **ending):
    raised = Alarm(raised_t, f"{name}-{raised_t}", name, "high", "raised")
    return [raised, Alarm(cleared_t, raised.id, name, "high", "cleared", **ending)] if cleared_t else [raised]


def with_rhythm(vitals, events):
    """Unless the script gives one, the rhythm is that of the gravest alarm."""
    on = {e.id: e.name for e in events if e.type == "alarm" and e.t <= vitals.t and e.name in RHYTHMS}
    off = {e.id for e in events if e.type == "alarm" and e.t <= vitals.t and e.state == "cleared"}
    usual = "regular" if vitals.heart_rate and vitals.quality == "good" else None
    return replace(vitals, rhythm=vitals.rhythm or min(map(on.get, on.keys() - off), key=gravity, default=usual))


def messages_of(events, duration_s, vitals=lambda t: Vitals(t, 60, "good")):
    """What the log would hold."""
    trend, messages = Trend(), []
    events = sorted(
        [*events, *(with_rhythm(vitals(t), events) for t in range(1, int(duration_s) + 1))], key=lambda event: event.t
    )
    for event in (Start(0.0, "script", 250, ("beats",)), *events, End(duration_s, 0, {})):
        messages += trend.add(event) + [event.to_dict()] * (not isinstance(event, Beat | Finding | Vitals))
    return [message | {"run": "run"} for message in messages]


def findings_of(*arguments, **options):
    history = History()
    for message in messages_of(*arguments, **options):
        history.add(message)
    history.close()
    return Findings(history, set("NSVQ"))


def logged(folder, events, duration_s, vitals=lambda t: Vitals(t, 60, "good"), fs=250, **settings):
    """Through the real sinks, over a 5 Hz sine of 2 mV from peak to peak, on an offset."""
    events, mv = sorted(events, key=lambda event: event.t), 300 + np.sin(2 * np.pi * 5 * np.arange(fs) / fs)
    with Bed(folder, fs=fs, **settings) as bed:
        for t in range(1, duration_s + 1):
            bed.say(
                *(event for event in events if t - 1 < event.t <= t),
                with_rhythm(vitals(t), events),
                reading=Samples(mv),
            )
    return folder


def eventful(folder, **settings):
    """100 s, with ectopy, VF that is advised a shock, and a tachycardia that outlasts the run."""
    events = beats("N" * 10 + "VNVNVNNNVVNVVVVNS" + "N" * 73)
    events += [Advice(40, "shock", "VF"), alarm("a-1", t=40), Advice(52, "no_shock", "sinus")]
    events += [
        alarm("a-1", "cleared", t=52),
        alarm("a-1", "acknowledged", t=52),
        alarm("a-2", name="tachycardia", t=90),
    ]

    def vitals(t):
        return Vitals(t, None if t <= 10 else 150 if t > 85 else 60, "poor" if t <= 10 else "good")

    return logged(folder, events, 100, vitals, **settings)


def report(subject, folder, *options):
    page, table = folder / "page.html", folder / "table.csv"
    assert main(["report", str(subject), "-o", str(page), "--csv", str(table), *map(str, options)]) == 0
    return page.read_text("utf-8"), rows_of(table)


def rows_of(table):
    with table.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def words_of(page):
    return " ".join(html.unescape(re.sub(r"(?s)<style>.*</style>|<details.*</script>|<[^>]*>", " ", page)).split())
