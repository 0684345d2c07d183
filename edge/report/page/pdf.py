"""The page as PDF, printed by a browser that is installed."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from edge.errors import InputError, VigilError

BROWSERS = ("chromium", "chromium-browser", "google-chrome", "google-chrome-stable", "microsoft-edge")
WAIT_S = 300
_CURE = "write an .html file, and print that from any browser"
_FLAGS = (
    "--headless --no-pdf-header-footer --disable-gpu --no-first-run --disable-extensions "
    "--disable-background-networking --disable-component-update --disable-dev-shm-usage"
)


def find_browser() -> str:
    if browser := next(filter(None, map(shutil.which, BROWSERS)), None):
        return browser
    raise InputError(f"a PDF needs Chromium or Chrome, and neither is installed: install one, or {_CURE}")


def print_to_pdf(page: bytes) -> bytes:
    with tempfile.TemporaryDirectory(prefix="vigil-", ignore_cleanup_errors=True) as folder:
        source, target = Path(folder, "page.html"), Path(folder, "page.pdf")
        source.write_bytes(page)
        command = [find_browser(), *_FLAGS.split(), f"--user-data-dir={folder}/profile", f"--print-to-pdf={target}"]
        if sys.platform != "win32" and os.geteuid() == 0:
            command.append("--no-sandbox")  # it will not start as root otherwise; a page for print has no script
        try:
            subprocess.run([*command, source.as_uri()], stdin=subprocess.DEVNULL, capture_output=True, timeout=WAIT_S)
        except subprocess.TimeoutExpired:
            raise VigilError(f"{command[0]} did not finish the PDF in {WAIT_S} s: {_CURE}") from None
        pdf = target.read_bytes() if target.exists() else b""
    if not pdf.rstrip().endswith(b"%%EOF"):
        raise VigilError(f"{command[0]} could not print the PDF: {_CURE}")
    return pdf
