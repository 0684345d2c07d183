"""Sets up the sinks that use the data folder: the event log with MQTT, and the recorder."""

import contextlib
import logging
from collections.abc import Iterator
from pathlib import Path

from edge.mqtt.broker import Broker
from edge.mqtt.topics import HISTORY_TYPES
from edge.problems import Problems
from edge.running.settings import Settings
from edge.sinks.base import Sink
from edge.sinks.mqtt.delivery import DeliverySink
from edge.sinks.mqtt.device import Device
from edge.sinks.mqtt.history import whole_history
from edge.sinks.mqtt.publisher import Publisher
from edge.sinks.mqtt.wakeup import Wakeup
from edge.sinks.mqtt.worker import DeliveryWorker
from edge.sinks.present import Present
from edge.sinks.recording.clips import Shelf
from edge.sinks.recording.recorder import RecorderSink
from edge.sinks.recording.tail import TailSink
from edge.store.folder import FolderInUse, claimed, default_folder
from edge.store.journal import Journal

log = logging.getLogger(__name__)

LOG_SHARE = 0.1  # of the disk cap
REPLAY_CONNECT_WAIT_S = 2.0


@contextlib.contextmanager
def storing_sinks(
    settings: Settings, broker: Broker | None, problems: Problems, present: Present
) -> Iterator[list[Sink]]:
    max_bytes = settings.max_disk_mb * 1e6
    with contextlib.ExitStack() as stack:
        folder = _claim_folder(settings, stack, problems)
        journal = Journal(folder, settings.device, problems, int(LOG_SHARE * max_bytes))
        present.patient = journal.choose_patient(settings.patient)
        if settings.patient not in (None, present.patient):
            log.warning(
                "going on with patient %s, who came after --patient %s was given: New patient on the page changes that",
                present.patient,
                settings.patient,
            )
        keeps_ended = any(way is not None for way in (broker, settings.web, settings.button))
        device = Device(settings.device, journal, present, publishes=broker is not None, keeps_ended=keeps_ended)
        if settings.web is not None:
            device.adopt_inherited()
            present.history.extend([page for kind in HISTORY_TYPES for page in whole_history(device, kind)])
        wakeup, publisher = Wakeup(), None
        if broker:
            publisher = Publisher(device, broker, wakeup, problems, discovery=settings.home_assistant)
        sinks: list[Sink] = [DeliverySink(DeliveryWorker(device, publisher, wakeup, problems))]
        if folder:
            shelf = Shelf(folder, settings.device, int((1 - LOG_SHARE) * max_bytes), settings.record)
            sinks += RecorderSink(shelf, problems), TailSink(folder)
        for sink in sinks:
            stack.callback(sink.close)
        if publisher and settings.fast:  # or the replay would be over before it had a listener
            publisher.has_tried.wait(REPLAY_CONNECT_WAIT_S)
        yield sinks


def _claim_folder(settings: Settings, stack: contextlib.ExitStack, problems: Problems) -> Path | None:
    """The folder that the user named is ours or an error. For want of the default one, the monitor goes on."""
    folder = settings.data or default_folder(settings.device)
    cause = "there is no home folder: give --data"
    if folder:
        try:
            stack.enter_context(claimed(folder))
        except FolderInUse as error:
            if settings.data:
                raise
            cause = str(error)
        else:
            return folder
    problems.report("folder", f"{cause}; monitoring goes on, with alarms kept in memory and no strips")
    return None
