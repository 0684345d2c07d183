"""A bed's own view: what its models saw, and what they made of it."""

import base64

import numpy as np

from edge.dsp import RATE_HZ
from edge.dsp.filters import BAND_SOS, Cascade
from edge.shock.pwv import IMAGE_SHAPE, WINDOW_SAMPLES, Pwv
from edge.sinks.strips import STILL_MV, STILL_S
from edge.station.bed import SILENT_S, Bed
from edge.station.payloads import Fields

RARE_TASKS, RARE_FINDING_S = ("beat", "rhythm"), 30.0  # odd beats and rhythm findings come seldom, so they stay longer
SETTLING_SAMPLES = 2 * RATE_HZ  # of the band filter


def _is_still(uv: list[float]) -> bool:
    return not uv or bool(np.ptp(uv[-STILL_S * RATE_HZ :]) < 1000 * STILL_MV)


class Reasons:
    """The image is not sent by the device: it is made again here, by the same code, from the trace that came."""

    def __init__(self) -> None:
        self._pwv = Pwv()
        Cascade(BAND_SOS)  # to compile

    def of(self, bed: Bed, now: float) -> Fields:
        findings, image = [], None
        for task, recent in bed.findings.items() if bed.contact == "live" else ():
            max_age_s = RARE_FINDING_S if task in RARE_TASKS else SILENT_S
            fresh = [finding for came_at, finding in reversed(recent) if now - came_at < max_age_s]
            if task == "window":
                # A finding comes before the end of its window does. Show the newest one that has its picture.
                for finding in fresh:
                    if image := self._image(bed, finding):
                        fresh = [finding]
                        break
            findings += fresh[:1]
        return {
            "device": bed.device,
            "advice": bed.advice,
            "findings": findings,
            "image": image,
            "limits": bed.active["limits"],
            "gain": bed.active["gain"],
        }

    def _image(self, bed: Bed, finding: Fields) -> Fields | None:
        end = round(finding["at"] * RATE_HZ) + WINDOW_SAMPLES
        traces = [(name, bed.trace.unbroken_uv(finding["run"], RATE_HZ, lead, end)) for lead, name in bed.good_leads]
        name, shown_uv = min(traces, key=lambda trace: _is_still(trace[1]))
        if len(shown_uv) < SETTLING_SAMPLES + WINDOW_SAMPLES:
            return None
        # The trace that comes is for the eye. The band of the analysis lies within it.
        window_uv = Cascade(BAND_SOS).push(np.array(shown_uv, np.float64))[-WINDOW_SAMPLES:]
        pixels = np.rint(255 * self._pwv.image((window_uv / 1000).astype(np.float32))).astype(np.uint8)
        rows, columns = IMAGE_SHAPE
        return {
            "lead": name,
            "rows": rows,
            "columns": columns,
            "pixels": base64.b64encode(pixels.tobytes()).decode(),
            "uv": np.rint(window_uv).tolist(),
        }
