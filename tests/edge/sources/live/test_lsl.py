"""Through real outlets, which are looked for on loopback only."""

import uuid
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest

from edge.errors import InputError
from edge.sources.base import SourceOptions
from edge.sources.live.timing.stamps import Stamps
from edge.sources.live.transports.lsl import configure, pylsl
from edge.sources.opening import open_source
from firmware_sim.bench import serve
from firmware_sim.links.lsl import THIS_MACHINE
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.boards import faults, has_fault, has_samples, joined, read_until

PATIENT = Scenario([Episode("sinus", 600, amplitude_mv=1)])


def opened(name, **options):
    return closing(open_source(name, SourceOptions(**options)))


def new_name():
    return f"Ann's ECG {uuid.uuid4().hex[:8]}"


def outlet(name, labels=("ECG",), hz=250, kind="float32"):
    info = pylsl.StreamInfo(name, "ExG", len(labels), hz, kind, uuid.uuid4().hex)
    info.set_channel_labels(list(labels))
    info.set_channel_units(["mV"] * len(labels))
    return pylsl.StreamOutlet(info)


def in_long_packets():
    with serve(PATIENT, None, name := f"lsl:{new_name()}", fs=200, packet_s=0.5), opened(name) as source:
        readings = iter(source)
        read_until(readings, has_samples(1))
        return read_until(readings, has_samples(800)), source


def lossy():
    with serve(PATIENT, None, name := f"lsl:{new_name()}") as bench, opened(name) as source:
        readings = iter(source)
        read_until(readings, has_samples(600))
        bench.loss = 0.25
        return read_until(readings, has_samples(500)), source


def restarted_beside_a_twin():
    with serve(PATIENT, None, name := f"lsl:{new_name()}") as bench, opened(name) as source:
        readings = iter(source)
        read_until(readings, has_samples(1))
        twin = outlet(name[4:])
        read_until(readings, lambda _: source._transport._strangers)
        bench.unplug()
        seen = read_until(readings, has_fault("sensor_lost"))
        bench.plug()
        return seen + read_until(readings, has_samples(100)), twin.have_consumers()


def by_channel():
    leads = outlet(name := new_name(), ["Fp1", "I", "II"])
    with opened(f"lsl:{name}", channel="II") as source:
        assert leads.wait_for_consumers(30)
        readings = iter(source)
        while not len(mv := (mv := joined([next(readings)]))[np.isfinite(mv)]):
            leads.push_chunk([[0, 1, 2]] * 25)
        return set(mv)


def with_two_leads():
    patient = replace(PATIENT, leads=2, artefacts=[Artefact("flat", lead=0)])
    with serve(patient, None, name := f"lsl:{new_name()}"), opened(name) as source:
        return source.leads, joined(read_until(iter(source), has_samples(500)))


def with_more_leads_than_the_run_began_with():
    with opened(f"lsl:{(name := new_name())}") as source:
        leads, readings = outlet(name, ["I", "II"]), iter(source)
        while not np.isfinite(mv := joined([next(readings)])).any():
            leads.push_chunk([[1, 2]] * 25)
        return mv


def refusal(name, outlets):
    with pytest.raises(InputError) as refused, opened(name) as source:
        read_until(iter(source), lambda _: False)
    return str(refused.value)


@pytest.fixture(scope="module")
def trials(tmp_path_factory):
    """At the true pace, so all at once."""
    settings = tmp_path_factory.mktemp("lsl") / "lsl_api.cfg"
    settings.write_text(f"{THIS_MACHINE}SessionID = {uuid.uuid4().hex}\n")
    with pytest.MonkeyPatch.context() as patch, ThreadPoolExecutor(16) as pool:
        patch.setenv("LSLAPICFG", str(settings))
        configure()
        refused = {
            "twins": [outlet("twins"), outlet("twins")],
            "eeg": [outlet("eeg", ["Fp1", "Cz"])],
            "markers": [outlet("markers", kind="string", hz=0)],
            "slow": [outlet("slow", hz=50)],
            "": [],
        }
        started = {name: pool.submit(refusal, f"lsl:{name}", outlets) for name, outlets in refused.items()}
        others = (in_long_packets, lossy, restarted_beside_a_twin, by_channel)
        others += (with_two_leads, with_more_leads_than_the_run_began_with)
        yield started | {one: pool.submit(one) for one in others}


def test_channel_unit_and_rate_come_from_the_stream_and_long_packets_are_no_gaps(trials):
    seen, source = trials[in_long_packets].result()
    assert (source.fs, source.gain[:2]) == (200, ("header", 1000))
    assert np.isfinite(joined(seen)).all() and 0.8 < np.ptp(joined(seen)) < 1.5


def test_the_named_leads_of_a_stream_are_taken(trials):
    names, mv = trials[with_two_leads].result()
    assert names == ("ECG1", "ECG2") and np.nanmax(np.abs(mv[:, 0])) == 0 < 0.4 < np.nanmax(np.abs(mv[:, 1]))


def test_a_stream_that_comes_late_is_cut_to_the_leads_of_the_run(trials):
    mv = trials[with_more_leads_than_the_run_began_with].result()
    assert mv.ndim == 1 and set(mv) == {1}


def test_another_channel_can_be_named(trials):
    assert trials[by_channel].result() == {2}


def test_lost_samples_are_gaps_by_their_stamps(trials):
    seen, source = trials[lossy].result()
    assert 0.1 < np.isnan(joined(seen)).mean() < 0.4
    assert not source.state().has_wrong_rate


def test_an_outlet_that_restarts_is_found_again_and_its_twin_is_not_taken_for_it(trials):
    seen, has_taken_twin = trials[restarted_beside_a_twin].result()
    assert [active for name, active in faults(seen) if name == "sensor_lost"] == [True, False]
    assert not has_taken_twin


@pytest.mark.parametrize(
    ("name", "words"),
    [("twins", "2 streams are named"), ("eeg", "no ECG lead"), ("markers", "text"), ("slow", "50 Hz"), ("", "eeg")],
)
def test_a_stream_that_is_in_doubt_or_no_ecg_is_refused(trials, name, words):
    assert words in trials[name].result()


def losses(stamps_s, size=125):
    stamps = Stamps(250)
    return [stamps.lost_before(chunk, chunk[-1]) for chunk in stamps_s.reshape(-1, size)]


def test_stamps_on_a_grid_show_a_single_lost_sample_even_if_the_clock_is_off():
    found = losses(np.delete(np.arange(2501), 2000) / 248)
    assert [(number, chunk.sum()) for number, chunk in enumerate(found) if chunk is not None and chunk.any()] == [
        (16, 1)
    ]


@pytest.mark.parametrize("spread", [1, 0], ids=["by the chunk", "by the sample"])
def test_stamps_of_the_moment_of_pushing_show_nothing(spread):
    pushed_s = np.arange(200) / 2 + np.random.default_rng(0).exponential(0.002, 200)
    assert not any(chunk is not None for chunk in losses(pushed_s[:, None] + spread * np.arange(-124, 1) / 250))
