"""Plays a test tone wherever the monitor would sound its alarms. Only a listener can tell that it was heard."""

import contextlib
import sys
from collections.abc import Iterator

from edge.doctor.result import Result
from edge.errors import InputError
from edge.running.bedside import sound_outputs
from edge.running.settings import Settings
from edge.sinks.hook import split_command
from edge.sinks.sound.card import sound_card
from edge.sinks.sound.gpio import Button
from edge.sinks.sound.outputs import Output, SoundError
from edge.sinks.sound.tones import TONES, Sequencer

TEST_S = 0.8


def check_sound(settings: Settings) -> Iterator[Result]:
    """Only what the settings ask for can fail."""
    if settings.sound is None:
        yield _play(sound_card(), is_wanted=False)
    for output in sound_outputs(settings, has_terminal=sys.stdout.isatty()):
        yield _play(output, is_wanted=True)
    if settings.button is not None:
        yield _read_button(settings.button)


def _read_button(pin: int) -> Result:
    try:
        with contextlib.closing(Button(pin, lambda: None)) as button:
            button.play([])
            if button.is_pressed:
                return Result("FAIL", "sound", "the button reads as pressed: wire it from its pin to ground, open")
    except SoundError as error:
        return Result("FAIL", "sound", str(error))
    return Result("ok", "sound", f"the button on GPIO{pin} reads as released")


def check_hook(command: str | None) -> Iterator[Result]:
    """It is not run: it might call someone out."""
    if command is not None:
        try:
            yield Result("ok", "on-alarm", f"{split_command(command)[0]} can be run")
        except InputError as error:
            yield Result("FAIL", "on-alarm", str(error))


def _play(output: Output, *, is_wanted: bool) -> Result:
    sequencer = Sequencer()
    try:
        with contextlib.closing(output):
            output.play([])  # opening may take a while
            end_s = output.now_s + TEST_S
            while output.now_s < end_s:
                output.play(sequencer.sounding([TONES["test"]], output.now_s))
    except SoundError as error:
        return Result("FAIL" if is_wanted else "note", "sound", str(error))
    use = "" if is_wanted else "; '--sound card' sends alarms there"
    return Result("ok", "sound", f"played a test tone on the {output.name}: check that you heard it{use}")
