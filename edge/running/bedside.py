"""Sets up what a monitor offers at its own bed: the page, the sounds, the button and the user's command."""

import contextlib
import logging
from collections.abc import Callable, Iterator

from edge.problems import Problems
from edge.running.settings import Settings
from edge.sinks.base import Sink
from edge.sinks.hook import HookSink, split_command
from edge.sinks.present import Present
from edge.sinks.sound.card import sound_card
from edge.sinks.sound.gpio import Button, Buzzer
from edge.sinks.sound.outputs import Bell, Output
from edge.sinks.sound.sounder import Sounder
from edge.store.folder import default_folder

log = logging.getLogger(__name__)


@contextlib.contextmanager
def bedside_sinks(
    settings: Settings, present: Present, problems: Problems, is_stopping: Callable[[], bool], *, has_view: bool
) -> Iterator[list[Sink]]:
    with contextlib.ExitStack() as stack:
        sinks: list[Sink] = []
        if settings.on_alarm is not None:
            hook = HookSink(split_command(settings.on_alarm), settings.device, problems, is_stopping)
            sinks.append(stack.enter_context(contextlib.closing(hook)))
        if settings.web is not None:
            sinks.append(stack.enter_context(contextlib.closing(_open_page(settings, present, problems))))
        buttons = [] if settings.button is None else [Button(settings.button, lambda: present.acknowledge())]
        for output in (*sound_outputs(settings, has_terminal=has_view and not settings.fast), *buttons):
            stack.callback(Sounder(output, present, problems).close)
        yield sinks


def sound_outputs(settings: Settings, *, has_terminal: bool) -> Iterator[Output]:
    sound = settings.sound or ("bell" if has_terminal else "off")
    if sound != "off":
        yield Bell() if sound == "bell" else sound_card()
    if settings.buzzer is not None:
        yield Buzzer(settings.buzzer)


def _open_page(settings: Settings, present: Present, problems: Problems) -> Sink:
    from edge.sinks.mqtt.delivery import DeliverySink
    from edge.station.access import read_token
    from edge.station.bedside import BedsidePage

    token = read_token(settings.web_token_file, settings.web_host, "--web-")
    folder = settings.data or default_folder(settings.device)
    page = BedsidePage(settings.device, present, problems, (settings.web_host, settings.web or 0), token, folder)
    if page.address:
        log.warning("this bed's page is at %s", page.address)
    return DeliverySink(page)
