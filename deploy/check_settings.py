"""Does what `vigil run --config FILE` does before it opens the port, which the running monitor may still hold."""

import sys
from pathlib import Path

from edge import Monitor
from edge.errors import VigilError
from edge.mqtt.broker import Broker
from edge.running.settings import Settings
from edge.running.settings_file import read_settings

ANY_FS = 250


def check(path: Path) -> None:
    settings = Settings(**{"source": ("-",)} | read_settings(path))  # a new install may have no source yet
    if settings.mqtt:
        Broker.from_options(settings)
    Monitor(ANY_FS, limits=settings.limits, models=settings.model)


if __name__ == "__main__":
    try:
        check(Path(sys.argv[1]))
    except VigilError as error:
        sys.exit(f"vigil: {error}")
