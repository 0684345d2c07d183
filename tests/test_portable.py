"""A quick stand-in for `make test-windows`."""

import subprocess
import sys

# Libraries choose by the platform once, as they load. So ours are loaded twice: the second time, as if on Windows.
PROGRAM = """
import importlib, os, pkgutil, signal, subprocess, sys, types

packages = [importlib.import_module(name) for name in ("edge", "firmware_sim")]
names = [one.name for package in packages for one in pkgutil.walk_packages(package.__path__, package.__name__ + ".")]
for name in names:
    importlib.import_module(name)
for name in names:
    del sys.modules[name]

sys.platform = "win32"
sys.modules.update(dict.fromkeys(["fcntl", "grp", "pty", "pwd", "resource", "termios", "tty"]))
sys.modules.update({name: types.ModuleType(name) for name in ("msvcrt", "_winapi")})
signal.SIGBREAK, os.O_BINARY, subprocess.CREATE_NEW_PROCESS_GROUP = signal.SIGHUP, 0, 0
del signal.SIGHUP, signal.SIGKILL
for name in names:
    try:
        importlib.import_module(name)
    except (ImportError, AttributeError):
        print(name)
"""


def test_everything_but_the_pseudo_terminal_imports_without_the_unix_only_modules():
    done = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True, timeout=300)
    assert (done.returncode, done.stdout.split()) == (0, ["firmware_sim.links.terminal"]), done.stderr
