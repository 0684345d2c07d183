"""From samples at the source's rate to the filtered trace that the shock models see."""

from edge.arrays import Floats
from edge.dsp import RATE_HZ
from edge.dsp.filters import BAND_SOS, Cascade, mains_sos
from edge.dsp.resample import Resampler


class FrontEnd:
    """Mains notches, resampling to 125 Hz, then the 1-45 Hz band."""

    def __init__(self, fs: float) -> None:
        self._mains = Cascade(mains_sos(fs))
        self._resampler = Resampler(fs, RATE_HZ)
        self._band = Cascade(BAND_SOS)
        self.outputs_from, self.skip = self._resampler.outputs_from, self._resampler.skip

    def push(self, samples_mv: Floats) -> Floats:
        """Filter finite samples. The result is overwritten by the next call."""
        return self._band.push(self._resampler.push(self._mains.push(samples_mv)))
