"""Every decoder, on the simulator's bytes with seeded damage, and on noise."""

import random
from contextlib import closing
from functools import cache
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.errors import InputError
from edge.sources.boards.protocols import DECODERS, recognise
from firmware_sim.bench import capture
from firmware_sim.boards import BOARDS
from firmware_sim.scenario import Episode, Scenario
from tests.boards import decode, joined, replay

every_board = pytest.mark.parametrize("protocol", DECODERS)


@cache
def clean(protocol):
    return capture(Scenario([Episode("sinus", 1 if protocol == "bitalino" else 4)]), protocol)


@every_board
@pytest.mark.parametrize("seed", range(4))
def test_damaged_bytes_decode_alike_however_they_are_cut(protocol, seed):
    rng = np.random.default_rng(seed)
    data = bytearray(clean(protocol))
    for at in rng.integers(len(data), size=12):
        data[at : at + rng.integers(30)] = rng.bytes(rng.integers(30))
    cuts = [0, *sorted(rng.integers(len(data), size=len(data) // 7)), len(data)]
    whole, whole_tally = decode(protocol, bytes(data))
    cut, cut_tally = decode(protocol, *(bytes(data[a:b]) for a, b in pairwise(cuts)))
    np.testing.assert_array_equal(cut, whole)
    assert cut_tally == whole_tally
    assert np.isfinite(whole).sum() > 0.7 * len(decode(protocol, clean(protocol))[0])


@every_board
@pytest.mark.parametrize("seed", range(4))
def test_lost_bytes_shift_no_sample_and_invent_none(protocol, seed):
    data = np.frombuffer(clean(protocol), np.uint8)
    places = np.linspace(0.2, 0.9, 8) * len(data) + np.random.default_rng(seed).integers(33, size=8)
    truth, _ = decode(protocol, data.tobytes())
    mv, tally = decode(protocol, np.delete(data, places.astype(int)).tobytes())
    kept = np.isfinite(mv)
    np.testing.assert_allclose(mv[kept], truth[kept], rtol=0, atol=1e-5)
    assert 0 < tally.lost_frames == (~kept).sum() <= 8


@every_board
def test_noise_is_never_a_signal(protocol):
    noise = np.random.default_rng(1).bytes(30_000) + bytes(3000) + b"\xff" * 3000
    assert len(decode(protocol, noise)[0]) == 0
    assert recognise(noise) is None


@given(st.lists(st.text("0123456789.,;-+e:! \tV\r", max_size=12), min_size=1, max_size=4), st.integers(1, 40))
def test_any_repeating_text_gives_finite_samples_or_none(lines, repeats):
    mv, tally = decode("text", ("\n".join(lines * repeats) + "\n").encode())
    assert np.isnan(mv).sum() == tally.lost_frames
    assert np.all(np.abs(mv[np.isfinite(mv)]) <= 1e15)


VARIANTS = [(protocol, variant) for protocol, variants in BOARDS.items() for variant in variants]
SPLINTERS = [b"\n", b"\r", b",", b":", b"!", b"-", b".", b"e99", b"9" * 400, b"nan", b"inf", bytes(40), b"\xff" * 40]


@cache
def clean_variant(protocol, variant):
    return capture(Scenario([Episode("sinus", 0.6)]), protocol, variant=variant)


def mangled(chance, data):
    """Bits flipped, and stretches lost, doubled, or replaced by noise or by another board's bytes."""
    data = bytearray(data)
    for _ in range(chance.choice([1, 3, 10, 60])):
        at, size = chance.randrange(len(data) + 1), chance.choice([1, 1, 2, 9, 40, 300])
        flipped = bytes(byte ^ 1 << chance.randrange(8) for byte in data[at : at + 1]) + data[at + 1 : at + size]
        foreign = clean_variant(*chance.choice(VARIANTS))[100 : 100 + size]
        doubled = 2 * data[at : at + size]
        data[at : at + size] = chance.choice(
            [flipped, foreign, doubled, b"", chance.randbytes(size), chance.choice(SPLINTERS)]
        )
    return bytes(data)


def check_mangled(seed):
    """It decodes alike however it is cut, and a capture is read or refused in one line. True if it was read."""
    chance = random.Random(seed)
    protocol, variant = chance.choice(VARIANTS)
    data = mangled(chance, clean_variant(protocol, variant))
    cuts = [0, *sorted(chance.randrange(len(data) + 1) for _ in range(chance.choice([1, 10, 100]))), len(data)]
    try:
        whole, _ = decode(protocol, data)
        np.testing.assert_array_equal(decode(protocol, *(data[a:b] for a, b in pairwise(cuts)))[0], whole)
        with closing(replay(data, protocol=chance.choice([protocol, recognise(data) or protocol]), fs=250)) as source:
            assert len(joined(source)) < 300 * len(data) + 300
    except InputError as error:
        assert str(error).isprintable()
        return False
    return True


@pytest.mark.filterwarnings("error")
def test_mangled_bytes_of_every_variant_are_read_or_refused():
    assert sum(map(check_mangled, range(100))) > 80


def test_a_range_that_widens_leaves_earlier_samples_alone():
    counts = [512] * 20 + [8192] * 20
    frames = [b"\xc7\x7c%c%b\x01" % (number, 6 * value.to_bytes(2, "big")) for number, value in enumerate(counts)]
    mv, _ = decode("chords", b"".join(frames))
    np.testing.assert_array_equal(mv, decode("chords", *frames)[0])
    assert not mv[:20].any()
