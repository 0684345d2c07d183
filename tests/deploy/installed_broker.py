"""Mosquitto with the settings that the install script wrote, moved to a free port."""

import getpass
import re
import subprocess

from tests.broker import Mosquitto, program, wait_for


class InstalledBroker(Mosquitto):
    def __init__(self, machine):
        super().__init__(machine.prefix.parent)
        self._installed = machine.prefix / "etc/mosquitto/conf.d/vigil.conf"

    def start(self):
        settings, log = self.folder / "mosquitto.conf", self.folder / "log"
        # What Debian's own file says before it includes ours.
        debian = f"user {getpass.getuser()}\npersistence true\npersistence_location {self.folder}/\n"
        settings.write_text(debian + self._installed.read_text().replace("listener 1883 ", f"listener {self.port} "))
        with log.open("w") as output:
            self.process = subprocess.Popen([program("mosquitto"), "-c", settings], stdout=output, stderr=output)
        wait_for(lambda: " running" in log.read_text() or self.process.poll() is not None)
        assert self.process.poll() is None, log.read_text()


def station_environment(machine):
    return dict(re.findall(r"(?m)^(\w+)=(.*)", (machine.prefix / "etc/vigil/station.env").read_text()))


def own_passwords(machine):
    return {
        machine.settings()["mqtt_user"]: (machine.prefix / "etc/vigil/mqtt-password").read_text().strip(),
        "station": station_environment(machine)["VIGIL_MQTT_PASSWORD"],
    }
