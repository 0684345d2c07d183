"""The sound card: through ALSA's aplay on Linux, and PortAudio elsewhere."""

import math
import select
import subprocess
import sys
import tempfile
import time
from abc import abstractmethod
from typing import Any

import numpy as np

from edge.sinks.sound.outputs import TICK_S, Output, SoundError
from edge.sinks.sound.tones import Tone

CARD_HZ = 16000
_APLAY = ("aplay", "-q", "-t", "raw", "-f", "S16_LE", "-c", "1", "-r", str(CARD_HZ), "--buffer-time=200000")
_OVERTONES = np.array([1, 0.5, 0.4, 0.25, 0.2])  # they carry further
_FADE_S = 0.005
_PATIENCE_S = 5.0
_PIPE_BYTES = 4096  # the least: what waits in the pipe delays an alarm
_CURE = "plug in a USB speaker, see 'aplay -l', and join the group 'audio'"


def sound_card() -> Output:
    return _Alsa() if sys.platform == "linux" else _PortAudio()


class _SoundCard(Output):
    """One unbroken stream, silence included: a fault then shows before an alarm does, and HDMI stays awake."""

    name = "sound card"

    def __init__(self) -> None:
        self._ticks = 0
        self._last: list[Tone] = []
        self._due_at = 0.0

    @property
    def now_s(self) -> float:
        return self._ticks * TICK_S

    def play(self, tones: list[Tone]) -> None:
        self._write(self._samples(tones))
        self._ticks, self._last = self._ticks + 1, tones
        # A card sets the pace by blocking. This is for a device that takes all it is given.
        self._due_at = max(self._due_at + 0.95 * TICK_S, time.monotonic() - 1)
        time.sleep(max(0.0, self._due_at - time.monotonic()))

    @abstractmethod
    def _write(self, samples: bytes) -> None:
        """Opens the card, if it is not open."""

    def _samples(self, tones: list[Tone]) -> bytes:
        since_s = np.arange(round(TICK_S * CARD_HZ)) / CARD_HZ
        mix, fade = np.zeros(since_s.size), np.minimum(since_s / _FADE_S, 1)
        for tone in {*tones, *self._last}:
            harmonics_hz = tone.hz * np.arange(1, _OVERTONES.size + 1)
            wave = _OVERTONES @ np.sin(2 * math.pi * np.outer(harmonics_hz, self.now_s + since_s))
            mix += tone.gain * wave / 2 * (fade * (tone in tones) + (1 - fade) * (tone in self._last))
        return bytes(np.rint(32767 * mix.clip(-1, 1)).astype("<i2"))


class _Alsa(_SoundCard):
    _player: "subprocess.Popen[bytes] | None" = None

    def _write(self, samples: bytes) -> None:
        player = self._player = self._player or self._start()
        assert player.stdin
        try:
            is_taken = select.select([], [player.stdin], [], _PATIENCE_S)[1] and player.stdin.write(samples)
        except BrokenPipeError:
            is_taken = False
        if not is_taken:
            self.close()  # which names the cause, if aplay gave one
            raise SoundError("aplay has stopped: check the sound card")

    def close(self) -> None:
        player, self._player = self._player, None
        if player is None:
            return
        with player, self._errors:
            try:
                player.communicate(timeout=_PATIENCE_S)
            except subprocess.TimeoutExpired:
                player.kill()
                raise SoundError("the sound card does not answer: check it with 'speaker-test'") from None
            self._errors.seek(0)
            cause = self._errors.read(1 << 16).decode(errors="replace").strip().rpartition("\n")[2][:120]
        if player.returncode:
            raise SoundError(f"the sound card does not play ({cause}): {_CURE}")

    def _start(self) -> "subprocess.Popen[bytes]":
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115 - it lasts as long as the player
        pipes: dict[str, Any] = {"stdin": subprocess.PIPE, "stdout": subprocess.DEVNULL, "stderr": self._errors}
        try:
            player = subprocess.Popen(
                [*_APLAY, *_device()], bufsize=0, pipesize=_PIPE_BYTES, start_new_session=True, **pipes
            )
        except OSError as error:
            self._errors.close()
            raise SoundError(f"cannot run aplay ({error.strerror}): install alsa-utils") from None
        self._due_at = time.monotonic()
        return player


def _device() -> list[str]:
    """aplay's option for the default device; or, if that does not open, as on a Pi 5, for a card that does."""
    if _aplay(*_APLAY) is not None:
        return []
    cards = [name for name in (_aplay("aplay", "-L") or "").splitlines() if name.startswith("sysdefault:")]
    cards.sort(key=lambda name: "hdmi" in name.lower())  # a screen may have no speaker
    return next((["-D", name] for name in cards if _aplay(*_APLAY, "-D", name) is not None), [])


def _aplay(*command: str) -> str | None:
    """What it prints, if it succeeds with nothing to play."""
    try:
        return subprocess.run(command, input="", capture_output=True, text=True, timeout=_PATIENCE_S, check=True).stdout
    except (subprocess.SubprocessError, UnicodeError):
        return None


class _PortAudio(_SoundCard):
    _stream: Any = None

    def _write(self, samples: bytes) -> None:
        import sounddevice

        try:
            if self._stream is None:
                self._stream = sounddevice.RawOutputStream(CARD_HZ, channels=1, dtype="int16")
                self._stream.start()
            self._stream.write(samples)
        except sounddevice.PortAudioError as error:
            self.close()
            raise SoundError(f"the sound card does not play ({error}): choose a speaker, and start again") from None

    def close(self) -> None:
        stream, self._stream = self._stream, None
        if stream:
            stream.stop()
            stream.close()
