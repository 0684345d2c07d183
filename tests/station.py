"""The real station in a process of its own, and headless Chromium to look at it."""

import contextlib
import re
import shutil
import subprocess
import sys

import pytest

VIGIL = [sys.executable, "-c", "import sys; from edge.cli.main import main; sys.exit(main())"]
PATIENCE_MS = 60_000


@contextlib.contextmanager
def station(broker_url, *options, port=0, **popen_options):
    """Yields the process, with the page's `address` on it."""
    command = [*VIGIL, "station", "--mqtt", broker_url, "--port", str(port), *map(str, options)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True, **popen_options) as process:
        try:
            process.address = re.search(r"http://\S+", process.stdout.readline())[0]
            yield process
        finally:
            process.kill()


@contextlib.contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("chromium is not installed")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        options = ["--autoplay-policy=document-user-activation-required", "--disable-gpu"]
        with contextlib.closing(driver.chromium.launch(executable_path=path, args=options)) as browser:
            yield browser
