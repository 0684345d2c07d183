"""The shapes of one made-up patient's beats, drawn from a seed.

Each wave is a bump: a Gaussian with its own width on either side, as in McSharry's ECGSYN but laid out in seconds, so
that QRS keeps its width while PR and QT follow the rate.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from edge.arrays import Floats


class Bump(NamedTuple):
    at_s: float
    height: float
    rise_s: float
    fall_s: float


def sum_bumps(bumps: list[Bump], t: Floats) -> Floats:
    at_s, height, rise_s, fall_s = np.array(bumps).T[:, :, None]
    offset = t - at_s
    total: Floats = (height * np.exp(-0.5 * (offset / np.where(offset < 0, rise_s, fall_s)) ** 2)).sum(axis=0)
    return total


# A QRS complex as (place, height, spread) of each deflection. Place and spread are fractions of the complex's width.
Outline = tuple[tuple[float, float, float], ...]

_CONDUCTED: tuple[tuple[float, Outline], ...] = (
    (0.35, ((-0.30, -0.12, 0.08), (0, 1, 0.115), (0.28, -0.22, 0.10))),  # qRs
    (0.20, ((-0.32, -0.06, 0.08), (0, 1, 0.14), (0.20, 0.12, 0.12))),  # R
    (0.22, ((-0.25, -0.04, 0.08), (0, 1, 0.12), (0.29, -0.65, 0.115))),  # RS
    (0.15, ((-0.30, 0.28, 0.10), (0, -1, 0.13), (0.22, -0.12, 0.11))),  # rS
    (0.04, ((-0.25, -0.15, 0.10), (0, -1, 0.14), (0.30, 0.15, 0.10))),  # Qr
    (0.04, ((-0.34, 0.35, 0.08), (-0.18, -0.3, 0.08), (0, 1, 0.12), (0.3, -0.15, 0.1))),  # rsR'
)
_VENTRICULAR: tuple[tuple[float, Outline], ...] = (
    (0.40, ((-0.20, 0.2, 0.16), (0, 1, 0.20), (0.22, 0.15, 0.15))),  # one broad wave
    (0.25, ((-0.30, 0.15, 0.12), (0, 1, 0.14), (0.32, 0.65, 0.11))),  # notched
    (0.20, ((-0.18, 0.2, 0.15), (0, 1, 0.18), (0.40, -0.6, 0.18))),  # biphasic
    (0.15, ((-0.38, -0.25, 0.12), (0, 1, 0.19), (0.25, 0.25, 0.16))),  # a small wave, then a broad one
)


@dataclass(frozen=True, slots=True)
class Complex:
    """A QRS complex whose main deflection is at time 0, with its T wave. Heights are fractions of `size_mv`."""

    outline: Outline
    size_mv: float  # peak to peak
    qrs_s: float
    t_ratio: float
    st_ratio: float
    qtc_s: float

    def bumps(self, rr_s: float) -> list[Bump]:
        """The beat in mV, when beats come `rr_s` apart."""
        width_s = self.qrs_s
        qrs = [
            Bump(place * width_s, height * self.size_mv, spread * width_s, spread * width_s)
            for place, height, spread in self.outline
        ]
        qt_s = self.qtc_s * (rr_s**0.5 if rr_s < 1 else min(rr_s, 2.5) ** 0.25)  # Bazett's rule overshoots when slow
        st_t_s = max(qt_s - width_s, 0.09, 0.85 * width_s)
        t_wave = Bump(0.5 * width_s + 0.68 * st_t_s, self.t_ratio * self.size_mv, 0.2 * st_t_s, 0.135 * st_t_s)
        st_segment = Bump(0.6 * width_s, self.st_ratio * self.size_mv, 0.2 * width_s, 0.35 * st_t_s)
        if width_s > 0.125:  # a broad complex runs straight into its T wave
            t_wave = t_wave._replace(at_s=0.5 * width_s + 0.56 * st_t_s, rise_s=0.26 * st_t_s, fall_s=0.19 * st_t_s)
        return [*qrs, st_segment, t_wave]

    def with_overrides(self, size_mv: float | None, t_ratio: float | None, qrs_s: float | None) -> "Complex":
        return replace(
            self,
            size_mv=self.size_mv if size_mv is None else size_mv,
            t_ratio=self.t_ratio if t_ratio is None else t_ratio,
            qrs_s=self.qrs_s if qrs_s is None else qrs_s,
        )


@dataclass(frozen=True, slots=True)
class Patient:
    conducted: Complex
    ectopic: Complex
    tachycardia: Complex
    paced: Complex
    p_ratio: float
    pr_s: float  # from the peak of P to the peak of R, at 60 bpm
    resting_bpm: float
    variability: float  # of R-R, as a fraction, at 60 bpm
    breath_hz: float
    breath_depth: float  # how far breathing changes the size of a beat
    noise_mv: float  # RMS

    @classmethod
    def draw(cls, rng: np.random.Generator) -> "Patient":
        size_mv = float(np.clip(rng.lognormal(np.log(1.3), 0.35), 0.55, 2.8))
        t_sign = rng.choice([1, -1], p=[0.82, 0.18])
        conducted = Complex(
            outline=_draw_outline(rng, _CONDUCTED, 1),
            size_mv=size_mv,
            qrs_s=rng.triangular(0.07, 0.088, 0.115),
            t_ratio=t_sign * rng.triangular(0.05, 0.18, 0.4),
            st_ratio=t_sign * 0.015 + rng.normal(0, 0.025),
            qtc_s=rng.uniform(0.37, 0.45),
        )
        return cls(
            conducted=conducted,
            ectopic=_draw_ventricular(rng, size_mv * rng.uniform(0.9, 1.6), t_range=(0.2, 0.45)),
            tachycardia=_draw_ventricular(rng, size_mv * rng.uniform(0.8, 1.4), t_range=(0.15, 0.6)),
            paced=_draw_ventricular(rng, size_mv * rng.uniform(0.9, 1.3), t_range=(0.2, 0.4)),
            p_ratio=rng.uniform(0.04, 0.13),
            pr_s=rng.uniform(0.14, 0.2),
            resting_bpm=rng.uniform(60, 90),
            variability=rng.uniform(0.008, 0.03),
            breath_hz=rng.uniform(0.18, 0.33),
            breath_depth=rng.uniform(0.01, 0.07),
            noise_mv=rng.uniform(0.003, 0.008),
        )

    def in_another_lead(self, rng: np.random.Generator) -> "Patient":
        """The same heart from another side: each wave keeps its time, and has another shape and size."""
        other = Patient.draw(rng)
        complexes = {
            name: replace(getattr(other, name), qrs_s=getattr(self, name).qrs_s, qtc_s=getattr(self, name).qtc_s)
            for name in ("conducted", "ectopic", "tachycardia", "paced")
        }
        return replace(self, **complexes, p_ratio=other.p_ratio, noise_mv=other.noise_mv)

    def p_wave(self, conducted: Complex, rr_s: float) -> Bump:
        scale = min(rr_s, 1.2) ** 0.3
        return Bump(-self.pr_s * scale, self.p_ratio * conducted.size_mv, 0.024 * scale, 0.019 * scale)


def _draw_outline(rng: np.random.Generator, family: tuple[tuple[float, Outline], ...], sign: int) -> Outline:
    """One of the family, bent a little and scaled to a swing of 1."""
    _, outline = family[rng.choice(len(family), p=[share for share, _ in family])]
    bent = [
        (
            place * rng.uniform(0.9, 1.1),
            height * (rng.uniform(0.5, 1.3) if place else 1),
            spread * rng.uniform(0.9, 1.15),
        )
        for place, height, spread in outline
    ]
    shape = sum_bumps([Bump(place, height, spread, spread) for place, height, spread in bent], np.linspace(-1, 1, 201))
    return tuple((place, sign * height / float(np.ptp(shape)), spread) for place, height, spread in bent)


def _draw_ventricular(rng: np.random.Generator, size_mv: float, t_range: tuple[float, float]) -> Complex:
    """A broad complex whose T wave points the other way."""
    sign = int(rng.choice([1, -1]))
    return Complex(
        outline=_draw_outline(rng, _VENTRICULAR, sign),
        size_mv=size_mv,
        qrs_s=rng.uniform(0.14, 0.19),
        t_ratio=-sign * rng.uniform(*t_range),
        st_ratio=-sign * rng.uniform(0.02, 0.12),
        qtc_s=rng.uniform(0.46, 0.54),
    )
