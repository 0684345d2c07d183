"""Packets written out by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from edge.sources.base import SourceOptions, length
from edge.sources.boards.polar import PolarH10
from edge.sources.boards.tally import Tally
from tests.boards import joined

PACKET_S = 73 / 129


def packet(at_s):
    return b"\0" + round((6e8 + at_s) * 1e9).to_bytes(8, "little") + b"\0" + bytes.fromhex("18 fc ff") * 73


def strap():
    return PolarH10("ble:", SourceOptions(), Tally())


def heard(*numbers):
    """The strap, and what it made of the last of these packets, which each took a packet's time to come."""
    decoder = strap()
    return decoder, [decoder.take(packet(one * PACKET_S), at * PACKET_S) for at, one in enumerate(numbers)][-1]


def test_the_rate_is_the_straps_own_from_the_first_sample():
    decoder, (pieces, is_timed) = heard(0, 1)
    assert (decoder.usual_hz, is_timed, list(joined(pieces))) == (129, True, [-1] * 146)


@pytest.mark.parametrize("numbers", [(0, 1, 4), (0, 3)])
def test_lost_packets_are_a_gap_and_no_change_of_rate(numbers):
    decoder, (pieces, is_timed) = heard(*numbers)
    assert is_timed and np.isnan(joined(pieces)).sum() == pytest.approx(146, abs=2)
    assert 129 <= decoder.usual_hz <= 130


@pytest.mark.parametrize("number", [-40, 1.3, 1e6])
def test_a_clock_that_steps_makes_no_gap_and_loses_no_sample(number):
    decoder, (pieces, is_timed) = heard(0, 1, number)
    assert (decoder.usual_hz, is_timed, list(joined(pieces))) == (129, False, [-1] * 73)
    assert decoder.take(packet((number + 1) * PACKET_S), 3 * PACKET_S)[1]


def test_a_packet_that_comes_twice_counts_once():
    assert heard(0, 1, 1)[1] == ([], False)


@given(st.lists(st.binary(max_size=40) | st.binary(min_size=8, max_size=8).map(lambda t: b"\0" + t + bytes(7))))
def test_no_packets_make_more_time_than_has_passed(packets):
    decoder = strap()
    for at_s, one in enumerate(packets):
        assert length(decoder.take(one, at_s)[0]) < 4 * 135
    assert 100 < decoder.usual_hz < 160
