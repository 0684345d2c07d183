"""Keeps one output sounding what the bedside calls for, on a thread of its own."""

import contextlib
import threading
from typing import get_args

from edge.events import Priority
from edge.problems import Problems
from edge.sinks.present import Present
from edge.sinks.sound.outputs import Output, SoundError
from edge.sinks.sound.tones import TONES, Sequencer, Tone, metronome

RETRY_S = 5.0


def called_for(present: Present) -> list[Tone]:
    """The gravest alarm that calls, and the metronome. A monitor that has stalled calls too."""
    prompt, is_stale = present.prompt, present.is_stale
    calling = {entry["priority"] for entry in present.alarms_here if not entry["acknowledged"]}
    if is_stale:
        calling.add("medium")
    tones = [TONES[priority] for priority in get_args(Priority) if priority in calling][:1]
    if prompt and prompt.metronome_per_min and not is_stale:
        tones.append(metronome(prompt.metronome_per_min))
    return tones


class Sounder:
    def __init__(self, output: Output, present: Present, problems: Problems) -> None:
        self._output = output
        self._present = present
        self._problems = problems
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._work, name=output.name, daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._closing.set()
        self._thread.join(3)

    def _work(self) -> None:
        output, sequencer = self._output, Sequencer()
        failed_s = -RETRY_S
        while not self._closing.is_set():
            try:
                output.play(tones := sequencer.sounding(called_for(self._present), output.now_s))
            except Exception as error:  # whatever silences an alarm must be said
                self._problems.report(output.name, f"{output.failure}: {error}")
                self._closing.wait(RETRY_S)
                sequencer, failed_s = Sequencer(), output.now_s
                continue
            if (tones or output.proves_itself_in_silence) and output.now_s > failed_s + RETRY_S:
                self._problems.resolve(output.name, f"the {output.name} works again")
        with contextlib.suppress(SoundError):
            output.close()
