"""The real log, outbox, MQTT and recorder sinks, fed scripted events in place of a Monitor's.

Run as a program, it is a process to kill: it says each event that it reads from standard input.
"""

import contextlib
import json
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np

from edge.events import Advice, Alarm, End, Start
from edge.mqtt import link
from edge.mqtt.broker import Broker
from edge.problems import Problems
from edge.running.settings import Settings
from edge.running.storage import storing_sinks
from edge.sinks.base import Run
from edge.sinks.present import Present
from edge.sources.base import Gap, Samples, side_by_side


def alarm(id, state="raised", name="vf", t=1.0, priority="high"):
    return Alarm(t, id, name, priority, state)


class Bed(contextlib.ExitStack):
    def __init__(
        self, folder, url=None, *, fs=250, leads=("ECG",), rails_mv=None, run_id="run", device="bed1", **settings
    ):
        super().__init__()
        self.settings = Settings(source=("script",), data=folder, mqtt=url, device=device, **settings)
        self.problems = Problems()
        self.requests = []
        self.monitor = SimpleNamespace(t=0.0, leads=leads, display_trace=self._trace, rule_text=lambda finding: None)
        self.run = Run(
            run_id,
            SimpleNamespace(name="script", fs=fs, leads=leads, rails_mv=rails_mv),
            self.monitor,
            False,
            settings.get("patient"),
        )

    def __enter__(self):
        broker = Broker.from_options(self.settings) if self.settings.mqtt else None
        self.present = Present(self.settings.limits, self.requests.append)
        self.sinks = [
            self.present,
            *self.enter_context(storing_sinks(self.settings, broker, self.problems, self.present)),
        ]
        for sink in self.sinks:
            sink.begin(self.run)
        self.say(Start(0.0, "script", self.run.source.fs, ()), Advice(0.0, "unknown", "starting"))
        self.callback(lambda: self.say(End(self.monitor.t, 0, {})))
        return self

    def say(self, *events, reading=None):
        if reading is not None:
            self.monitor.t += (reading.samples if isinstance(reading, Gap) else len(reading.mv)) / self.run.source.fs
        for sink in self.sinks:
            sink.take(reading, list(events))

    def pass_time(self, seconds, *events):
        mv = np.zeros(round(seconds * self.run.source.fs))
        self.say(*events, reading=Samples(side_by_side([mv] * len(self.monitor.leads))))

    def has_problem(self, words):
        return any(words in problem for problem in self.problems.present)

    def _trace(self, since, lead):
        """Each sample's value in microvolts is its index, less 1000 for each lead above."""
        return since, np.arange(since, round(self.monitor.t * 125)) / 1000 - lead


def main(folder, url):
    link.LAST_RETRY_S = link.FIRST_RETRY_S = 0.02
    with Bed(Path(folder), url) as bed:
        for line in sys.stdin:
            fields = json.loads(line)
            bed.say({"alarm": Alarm, "advice": Advice}[fields.pop("type")](**fields))


if __name__ == "__main__":
    main(*sys.argv[1:])
