"""Runs deploy/install.sh into a scratch prefix.

Real packages take a minute to install. To try the script's own logic many times, `Machine` gives it a stand-in Python
whose venvs hold a stand-in `vigil`, and a stand-in systemctl. test_real_install.py uses neither.
"""

import os
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

CHECKOUT = Path(__file__).parents[2]
DEPLOY = CHECKOUT / "deploy"

# $FAULT names the step that fails, and $VERSION what gets installed.
PYTHON = r"""
case "$*" in
"-m venv "*) mkdir -p "$3/bin" "$3/lib/python3.11/site-packages" && touch "$3/pyvenv.cfg" && cp "$0" "$3/bin/python" ;;
*"-m pip "*)
    [ "$FAULT" != pip ] || exit 1
    [ "$FAULT" != hang_up ] || kill -HUP $PPID
    bin=$(dirname "$0")
    [ "$FAULT" != settings ] || touch "$bin/refuses-settings"
    advice="unknown no_shock shock no_shock"
    [ "$FAULT" != advice ] || advice="unknown no_shock"
    printf '%s\n' '#!/bin/sh' "[ \$1 != --version ] || exec echo vigil $VERSION" \
        "[ \$1 != run ] || printf '{\"advice\":\"%s\"}\n' $advice" >"$bin/vigil"
    [ "$FAULT" != crash ] || echo 'exit 1' >>"$bin/vigil"
    chmod +x "$bin/vigil" ;;
*check_settings*) [ ! -e "$(dirname "$0")/refuses-settings" ] ;;
*find_spec*) [ -z "$LGPIO" ] || echo "$LGPIO" ;;
-c*) [ "$FAULT" != old_python ] ;;
esac
"""
# A running unit is a file that holds the version it was started with.
SYSTEMCTL = r"""
verb=$1 && shift
echo "$verb $*" >>"$STATE/calls"
version=$("$PREFIX/opt/vigil/current/bin/vigil" --version 2>/dev/null)
fault=$([ "$version" != "vigil $VERSION" ] || echo "$FAULT")
for unit; do
    case $verb:$fault in
    restart:start) [ "$unit" = mosquitto ] || { rm -f "$STATE/$unit.running"; exit 1; } ;;
    restart:*) echo "$version" >"$STATE/$unit.running" ;;
    stop:*) rm -f "$STATE/$unit.running" ;;
    is-active:*) [ -e "$STATE/$unit.running" ] || exit 3 ;;
    show:watchdog) wc -l <"$STATE/calls" ;;
    enable:*) touch "$STATE/$unit.enabled" ;;
    disable:*) rm -f "$STATE/$unit.enabled" ;;
    esac
done
"""


class Machine:
    def __init__(self, folder):
        if sys.platform != "linux":
            pytest.skip("the install script is for Linux")
        self.prefix = folder / "root"
        self.settings_file = self.prefix / "etc/vigil/vigil.toml"
        self.vigil = self.prefix / "usr/local/bin/vigil"
        self._state = folder / "state"
        self._state.mkdir()
        self.stand_in("sleep", "")
        self.stand_in("sync", "")  # it would flush all that other tests have written
        self.environment = os.environ | {
            "PATH": f"{self._state}:{os.environ['PATH']}",
            "PREFIX": str(self.prefix),
            "STATE": str(self._state),
            "VIGIL_PYTHON": str(self.stand_in("python", PYTHON)),
            "VIGIL_SYSTEMCTL": str(self.stand_in("systemctl", SYSTEMCTL)),
        }

    def stand_in(self, name, script):
        path = self._state / name
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)
        return path

    def run(self, *arguments, status=0, version=1, fault="", script=DEPLOY / "install.sh"):
        environment = self.environment | {"VERSION": str(version), "FAULT": fault}
        # A shell cannot trap a signal that it was started with ignored, as under nohup.
        command = ["/usr/bin/env", "--default-signal=HUP", script, "--prefix", self.prefix, *arguments]
        # The script works at a low priority. Linux shares time among sessions first, so other tests cannot starve it.
        done = subprocess.run(
            command, env=environment, capture_output=True, text=True, timeout=900, start_new_session=True
        )
        assert done.returncode == status, done.stdout + done.stderr
        return done

    def version(self):
        return subprocess.run([self.vigil, "--version"], capture_output=True, text=True, check=True).stdout.strip()

    def settings(self):
        return tomllib.loads(self.settings_file.read_text())

    def running(self):
        return {path.stem: path.read_text().strip() for path in self._state.glob("*.running")}

    def enabled(self):
        return {path.stem for path in self._state.glob("*.enabled")}

    def systemctl(self, *arguments):
        subprocess.run([self._state / "systemctl", *arguments], env=self.environment, check=True)

    def calls(self):
        return (self._state / "calls").read_text().splitlines()

    def files(self, under=""):
        """Each file's mode and content, and each link's target."""
        return {
            str(path.relative_to(self.prefix)): (
                path.readlink() if path.is_symlink() else (path.stat().st_mode, path.read_bytes())
            )
            for path in (self.prefix / under).rglob("*")
            if path.is_symlink() or path.is_file()
        }

    def service(self, name):
        """The [Service] section of an installed unit: each key's values, in order."""
        section = (self.prefix / f"etc/systemd/system/{name}.service").read_text().partition("[Service]")[2]
        values = {}
        for line in section.splitlines():
            if "=" in line and not line.startswith("#"):
                key, _, value = line.partition("=")
                values.setdefault(key, []).append(value)
        return values
