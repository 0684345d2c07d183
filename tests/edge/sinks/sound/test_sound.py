"""The buzzer and button on gpiozero's mock pins, and the sound card as the real aplay writing to a file."""

import contextlib
import itertools
import sys
from types import SimpleNamespace

import numpy as np
import pytest
from gpiozero import Device, OutputDevice
from gpiozero.pins.mock import MockFactory

from edge.cli.main import main
from edge.doctor.sound import check_sound
from edge.events import Prompt, Vitals
from edge.problems import Problems
from edge.running.bedside import bedside_sinks
from edge.running.settings import Settings
from edge.sinks import present as present_module
from edge.sinks.base import Run
from edge.sinks.present import Present
from edge.sinks.sound import card as card_module
from edge.sinks.sound import gpio, sounder
from edge.sinks.sound.card import CARD_HZ
from edge.sinks.sound.outputs import TICK_S
from edge.sinks.sound.sounder import called_for
from edge.sinks.sound.tones import TONES, Sequencer, metronome
from tests.broker import program, wait_for
from tests.delivery import alarm


class Bedside(contextlib.ExitStack):
    def __init__(self, **settings):
        super().__init__()
        self.settings, self.problems, self.requests = Settings(source=("-",), **settings), Problems(), []
        self.monitor = SimpleNamespace(t=0.0, leads=("ECG",), display_trace=lambda since, lead: (0, np.empty(0)))
        self.present = Present(self.settings.limits, self.requests.append)
        self.present.begin(Run("run", None, self.monitor, fast=False))

    def __enter__(self):
        self.enter_context(bedside_sinks(self.settings, self.present, self.problems, lambda: True, has_view=False))
        return self

    def hears(self, *events, after_s=0):
        self.monitor.t += after_s
        self.present.take(None, [*events, Vitals(self.monitor.t, None, "good")])
        return called_for(self.present)


@pytest.fixture(autouse=True)
def never_stale(monkeypatch):
    monkeypatch.setattr(present_module, "STALE_AFTER_S", 600)


@pytest.fixture
def pins(monkeypatch):
    with contextlib.closing(MockFactory()) as factory:
        monkeypatch.setattr(Device, "pin_factory", factory)
        yield factory


@pytest.fixture
def card(tmp_path, monkeypatch):
    """Gives what has been played so far."""
    program("aplay")
    played = tmp_path / "played.raw"
    (tmp_path / "alsa.conf").write_text(f'pcm.default {{ type file; slave.pcm {{ type null }}; file "{played}" }}\n')
    monkeypatch.setenv("ALSA_CONFIG_PATH", str(tmp_path / "alsa.conf"))
    return lambda: np.fromfile(played, "<i2") if played.exists() else np.empty(0)


def onsets_s(is_on, step_s):
    return np.flatnonzero(np.diff(np.r_[0, np.asarray(is_on, int)]) == 1) * step_s


def test_the_gravest_alarm_that_calls_is_heard_and_a_lethal_one_again_two_minutes_after_each_acknowledgement():
    bed = Bedside()
    assert bed.hears(alarm("1", name="lead_off", priority="medium")) == [TONES["medium"]]
    assert bed.hears(alarm("2")) == [TONES["high"]]
    assert bed.hears(alarm("1", "acknowledged")) == [TONES["high"]]
    for _ in range(2):
        assert bed.hears(alarm("2", "acknowledged")) == bed.hears(after_s=119) == []
        assert bed.hears(after_s=1) == [TONES["high"]]
    assert bed.hears(alarm("2", "cleared")) == [TONES["high"]]
    assert bed.hears(alarm("2", "acknowledged")) == bed.hears(after_s=999) == []


def test_compressions_sound_an_alarm_unless_the_aed_asked_for_them():
    bed = Bedside()
    assert bed.hears(Prompt(0, "compress", "", 110), alarm("1", name="compressions")) == [metronome(110)]
    assert bed.hears(Prompt(0, "shock_advised", "")) == [TONES["high"]]


def test_a_monitor_that_stalls_calls_and_drops_its_metronome(monkeypatch):
    bed = Bedside()
    assert bed.hears(Prompt(0, "compress", "", 110)) == [metronome(110)]
    monkeypatch.setattr(present_module, "STALE_AFTER_S", -1)
    assert called_for(bed.present) == [TONES["medium"]]


@pytest.mark.parametrize(
    ("tone", "pulses"), [(TONES["high"], 110), (TONES["medium"], 24), (TONES["low"], 6), (metronome(110), 110)]
)
def test_pulses_in_a_minute(tone, pulses):
    sequencer = Sequencer()
    is_on = [bool(sequencer.sounding([tone], 7 + tick * TICK_S)) for tick in range(round(59.9 / TICK_S))]
    assert len(onsets_s(is_on, TICK_S)) == pulses


@pytest.mark.parametrize(("priority", "least_s", "most_s"), [("high", 2.5, 15), ("medium", 2.5, 30), ("low", 15, 60)])
def test_the_pause_between_bursts_is_that_of_iec_60601_1_8(priority, least_s, most_s):
    tone = TONES[priority]
    assert least_s + 2 * TICK_S < tone.every_s - tone.pulses_s[-1] - tone.length_s < most_s


def test_pins_that_cannot_be_opened_are_reported_and_tried_again(pins, monkeypatch):
    monkeypatch.setattr(sounder, "RETRY_S", 0.05)
    taken = [OutputDevice(17), OutputDevice(27)]
    with Bedside(buzzer=17, button=27) as bed:
        wait_for(lambda: len(bed.problems.present) == 2)
        assert all(words in " ".join(bed.problems.present) for words in ("not heard", "GPIO17", "GPIO27"))
        for device in taken:
            device.close()
        wait_for(lambda: not bed.problems.present)
        bed.hears(alarm("1"))
        wait_for(lambda: pins.pin(17).state)


def test_the_headers_chip_is_found_by_its_label(tmp_path, monkeypatch):
    labels = {0: "gpio-brcmstb@107d508500", 4: "gpio-brcmstb@107d517c00", 15: "pinctrl-rp1"}
    for number in labels:
        (tmp_path / f"gpiochip{number}").touch()
    driver = SimpleNamespace(error=OSError, gpiochip_open=int, gpiochip_close=int)
    driver.gpio_get_chip_info = lambda handle: [0, 54, f"gpiochip{handle}", labels[handle]]
    monkeypatch.setattr(gpio, "_DEVICES", tmp_path)
    monkeypatch.setitem(sys.modules, "lgpio", driver)
    monkeypatch.setitem(sys.modules, "gpiozero.pins.lgpio", SimpleNamespace(LGPIOFactory=dict))
    assert gpio._header.__wrapped__() == {"chip": 15}


def test_the_buzzer_pulses_until_the_button_is_pressed_and_is_left_off(pins):
    with Bedside(buzzer=17, button=27) as bed:
        buzzer, button = pins.pin(17), pins.pin(27)
        bed.hears(alarm("1"))
        wait_for(lambda: sum(change.state for change in buzzer.states) >= 3)
        wait_for(lambda: button.when_changed)
        button.drive_low()
        assert [(request.id, request.state) for request in bed.requests] == [("1", "acknowledged")]
        bed.hears(bed.requests.pop())
        wait_for(lambda: not buzzer.state)
        bed.hears(alarm("2"))  # the button is stuck down, and does not silence this
        wait_for(lambda: buzzer.state)
        assert bed.requests == []
    assert not buzzer.state


def test_the_sound_card_plays_the_metronome_in_time(card):
    bed = Bedside(sound="card")
    bed.hears(Prompt(0, "compress", "", 110))
    with bed:
        wait_for(lambda: len(card()) > 1.8 * CARD_HZ)
    played = card()[: int(1.8 * CARD_HZ)]
    clicks_s = onsets_s(np.abs(played.reshape(-1, 80)).max(axis=1) > 1000, 80 / CARD_HZ)
    assert np.diff(clicks_s) == pytest.approx([60 / 110] * 3, abs=TICK_S)
    assert not bed.problems.present


def test_with_no_default_device_a_speaker_is_found_and_comes_before_hdmi(card, tmp_path):
    (tmp_path / "alsa.conf").write_text(
        f"""pcm.sysdefault {{
            @args [ CARD ]
            @args.CARD {{ type string }}
            type file; slave.pcm {{ type null }}
            file {{ @func concat strings [ "{tmp_path}/" $CARD ".raw" ] }}
        }}
        namehint.pcm {{ hdmi "sysdefault:CARD=vc4hdmi0|DESCscreen"; usb "sysdefault:CARD=played|DESCspeaker" }}
        """
    )
    with Bedside(sound="card") as bed:
        bed.hears(alarm("1"))
        wait_for(lambda: card().any())
    assert not bed.problems.present and not (tmp_path / "vc4hdmi0.raw").exists()


def test_a_sound_card_that_does_not_play_is_reported_before_any_alarm(card, tmp_path):
    (tmp_path / "alsa.conf").write_text("")
    with Bedside(sound="card") as bed:
        assert "alarms are not heard: the sound card does not play" in wait_for(lambda: bed.problems.present)[0]


def test_so_is_one_that_hangs(monkeypatch):
    monkeypatch.setattr(card_module, "_APLAY", ["sleep", "600"])
    monkeypatch.setattr(card_module, "_PATIENCE_S", 0.1)
    with Bedside(sound="card") as bed:
        assert "does not answer" in wait_for(lambda: bed.problems.present)[0]


def test_the_doctor_plays_a_tone_and_fails_only_for_what_was_asked_for(card, pins, tmp_path):
    def statuses(**settings):
        return [result.status for result in check_sound(Settings(source=("-",), **settings))]

    assert statuses(sound="card", buzzer=17, button=27) == ["ok"] * 3
    assert np.abs(np.fft.rfft(card(), CARD_HZ)).argmax() == TONES["test"].hz
    assert [on for on, _ in itertools.groupby(change.state for change in pins.pin(17).states)] == [False, True, False]
    (tmp_path / "alsa.conf").write_text("")
    assert (statuses(), statuses(sound="card")) == (["note"], ["FAIL"])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--sound loud", "choose bell, card or off"),
        ("--buzzer 40", "give 0 to 27"),
        ("--buzzer 4 --button 4", "a pin of its own"),
        ("--aed-cycle-s nan", "give 10 to 300"),
        ("--web 70000", "give 0 to 65535"),
    ],
)
def test_bad_options_get_one_line(options, words, capsys):
    assert main(["run", "-", *options.split()]) == 2
    [line] = capsys.readouterr().err.splitlines()
    assert words in line
