"""The real station in a process of its own, and headless Chromium to look at it."""

import contextlib
import re
import shutil
import subprocess
import sys
import threading

import numpy as np
import pytest

from edge.events import Advice, Alarm, Beat, Finding, LeadQuality, Vitals

VIGIL = [sys.executable, "-c", "import sys; from edge.cli.main import main; sys.exit(main())"]
PATIENCE_MS = 60_000
TRACE, LABEL = [61, 245, 139], [255, 255, 255]
_HAS_COLOUR = """([selector, colour]) => {
  const canvas = document.querySelector(selector);
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  for (let i = 0; i < data.length; i += 4) {
    if (data[i + 3] > 100 && colour.every((value, c) => Math.abs(data[i + c] - value) < 8)) return true;
  }
  return false;
}"""


def draws(page, selector, colour):
    return page.evaluate(_HAS_COLOUR, [selector, colour])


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
def beating(bed):
    """Keeps the bed's trace, vitals and findings coming while `bed.is_beating` is set, and takes acknowledgements."""
    bed.is_beating, stopping = threading.Event(), threading.Event()
    bed.is_beating.set()
    bed.quality = "good"
    bed.lead_qualities = dict.fromkeys(bed.monitor.leads, "good")
    bed.lead_mv = [0.5] * len(bed.monitor.leads)

    def trace(since, lead):
        return since, bed.lead_mv[lead] * np.sin(np.arange(since, round(bed.monitor.t * 125)) / 4)

    bed.monitor.display_trace = trace
    bed.monitor.rule_text = lambda finding: "IF swing is high THEN vf"

    def beat():
        while not stopping.wait(0.2):
            while bed.requests:
                if isinstance(request := bed.requests.pop(0), Alarm):
                    bed.say(request)
            if bed.is_beating.is_set():
                t = round(bed.monitor.t, 3)
                window = Finding(t, "pwv", "window", round(t - 1.4, 3), "vf", {"normal": 0.25, "vf": 0.75}, 3)
                odd_beat = Finding(t, "beats", "beat", t, "V", {"V": 1.0}, None, "V")
                leads = tuple(LeadQuality(*lead) for lead in bed.lead_qualities.items())
                vitals = Vitals(t, 72, bed.quality, "regular", pvc_per_min=3, qrs_ms=94, st_mv=0.1, leads=leads)
                bed.pass_time(0.2, vitals, window, Beat(t, t), odd_beat)

    with bed:
        bed.say(Advice(0.0, "no_shock", "sinus", {"swing_mv": 1.234, "vf_by_trace": 0}, "beats are narrow: no shock"))
        thread = threading.Thread(target=beat)
        thread.start()
        bed.callback(thread.join)
        bed.callback(stopping.set)
        yield bed


@contextlib.contextmanager
def chromium():
    playwright = pytest.importorskip("playwright.sync_api", reason="playwright is not installed")
    path = shutil.which("chromium") or shutil.which("chromium-browser") or pytest.skip("chromium is not installed")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        options = ["--autoplay-policy=document-user-activation-required", "--disable-gpu", "--no-proxy-server"]
        options.append("--host-resolver-rules=MAP ward.test 127.0.0.1")  # a name that browsers do not take as secure
        with contextlib.closing(driver.chromium.launch(executable_path=path, args=options)) as browser:
            yield browser
