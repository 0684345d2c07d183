"""Hearts whose peaks mislead: spikes and P waves are not life, and sway and broad beats are not a rescue."""

import numpy as np
import pytest

from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.signals import FS, of_type
from trainer.tasks.shock.scoring.playing import Loss, Run, Signal

pytestmark = pytest.mark.parametrize("seed", [1, 2])

ARRESTED_S = range(45, 56)


def rendered(seed, *episodes, artefact=None):
    return Scenario(episodes, [artefact] if artefact else [], seed).render(FS)


def heard(ecg, counts_per_mv=None, losses=()):
    signal = Signal(ecg.mv, FS, losses)
    return (signal.in_counts(counts_per_mv, signed=False) if counts_per_mv else signal).events()


def names(run):
    return {alarm.name for alarm in run.alarms}


def share_found(ecg, events):
    found_s = np.array([np.inf, *(beat.at for beat in of_type(events, "beat"))])
    return np.mean([np.abs(found_s - at_s).min() < 0.15 for at_s in ecg.beats_s if 2 < at_s < ecg.mv.size / FS - 1])


def test_a_pacemaker_that_captures_nothing_is_asystole(seed):
    spikes = Artefact("pacing", 30, amplitude_mv=0.8 * seed, per_min=73, chambers=2)
    run = Run(heard(rendered(seed, Episode("sinus", 30, 73), Episode("asystole", 25), artefact=spikes)))
    assert all("asystole" in run.calling(t) and not run.heart_rate(t) for t in ARRESTED_S)
    assert not run.shocked()


def test_vf_under_pacing_spikes_is_shocked(seed):
    spikes = Artefact("pacing", 30, amplitude_mv=2, per_min=73)
    run = Run(heard(rendered(seed, Episode("paced", 30, 73), Episode("vf", 25, None, 0.35), artefact=spikes)))
    assert all("vf" in run.calling(t) and run.at(t) == "shock" for t in ARRESTED_S)


def test_p_waves_alone_at_an_unknown_gain_are_asystole(seed):
    run = Run(heard(rendered(seed, Episode("sinus", 30, 64, 0.7), Episode("standstill", 25, 64, 0.18)), 300 * seed**3))
    assert all("asystole" in run.calling(t) for t in ARRESTED_S)
    assert not run.shocked()


def test_vf_on_a_lossy_link_is_called_and_never_no_shock(seed):
    gaps = tuple(Loss(at_s, at_s + 0.4, "gap") for at_s in range(31, 54, 2))
    run = Run(heard(rendered(seed, Episode("sinus", 30), Episode("vf", 25)), losses=gaps))
    assert all(run.calling(t) & {"vf", "poor_signal"} and run.at(t) != "no_shock" for t in ARRESTED_S)


def test_a_runners_chest_lead_at_an_unknown_gain_keeps_its_beats(seed):
    ecg = rendered(seed, Episode("sinus", 30, 112, 2.5, t_ratio=0.1, qrs_s=0.06))
    run = Run(heard(ecg, 550 * seed**2))
    assert [run.heart_rate(t) for t in (12, 20, 30)] == pytest.approx([112] * 3, abs=6)
    assert not names(run)


def test_small_beats_in_af_among_large_ectopic_ones_at_an_unknown_gain_are_found(seed):
    ecg = rendered(seed, *[Episode("af", 2.6, 80, 0.35), Episode("vt", 0.7, 70, 1.9)] * 5)
    events = heard(ecg, 500 * seed)
    assert share_found(ecg, events) > 0.9
    assert "asystole" not in names(Run(events))


def test_the_sway_of_running_is_no_rescue(seed):
    run = Run(
        heard(
            rendered(
                seed, Episode("sinus", 30, 160, 1.2), artefact=Artefact("running", 4, amplitude_mv=0.9, per_min=152)
            )
        )
    )
    assert [run.heart_rate(t) for t in (12, 20, 30)] == pytest.approx([160] * 3, abs=8)
    assert names(run) == {"tachycardia"}
    assert not run.shocked()


def test_broad_regular_beats_are_no_rescue(seed):
    ecg = rendered(seed, Episode("vt", 30, 110, 1.9, t_ratio=0, qrs_s=0.25))
    events = heard(ecg)
    run = Run(events)
    assert share_found(ecg, events) > 0.9
    assert run.heart_rate(30) == pytest.approx(110, abs=6)
    assert names(run) <= {"vt"}
    assert not run.shocked()


def test_very_narrow_beats_in_flutter_are_not_spikes_on_vf(seed):
    rng, t = np.random.default_rng(seed), np.arange(40 * FS) / FS
    beats_s = np.cumsum(rng.uniform(0.4, 0.9, 90))
    waves_mv = 0.1 * np.sin(2 * np.pi * 5.7 * t + np.cumsum(rng.normal(0, 0.06, t.size)))
    beats_mv = np.exp(-0.5 * ((t[:, None] - beats_s) / 0.006) ** 2).sum(axis=1)
    assert not Run(Signal(beats_mv + waves_mv + rng.normal(0, 0.01, t.size), FS).events()).shocked()
