"""Several inputs of one board, from the simulator's bytes and from frames written out here."""

from contextlib import closing

import numpy as np
import pytest

from edge.errors import InputError
from edge.sources.base import Samples, SourceOptions
from edge.sources.live.timing.retimer import Retimer
from edge.sources.opening import open_source
from firmware_sim.bench import capture, serve
from firmware_sim.boards import make_board
from firmware_sim.scenario import Artefact, Episode, Scenario
from tests.boards import decode, has_samples, joined, read_until

BOARDS = [
    ("olimex", None),
    ("chords", "uno-r4"),
    ("cyton", None),
    ("cyton", "daisy"),
    ("bitalino", None),
    ("text", "plain"),
    ("text", "plotter"),
    ("text", "csv"),
]


def patient(leads, *artefacts, seconds=2):
    return Scenario([Episode("sinus", seconds, amplitude_mv=1)], artefacts, leads=leads)


@pytest.mark.parametrize("leads", [2, 3])
@pytest.mark.parametrize(("protocol", "variant"), BOARDS)
def test_each_input_gives_its_own_lead_in_the_order_asked_however_the_bytes_are_cut(protocol, variant, leads):
    board = make_board(protocol, variant)
    data = capture(patient(leads), protocol, variant=variant)
    options = {"channel": board.inputs[:leads][::-1], "gain": 1 if variant == "csv" else board.counts_per_mv}
    mv, tally = decode(protocol, data, **options)
    truth, t = patient(leads).render(1000).mv, np.arange(len(mv)) / board.sample_hz + 0.004 * (variant == "daisy")
    assert mv.shape == (2 * board.sample_hz, leads) and not tally.lost_frames
    for own, true in zip(mv.T[::-1], truth.T, strict=True):
        assert np.ptp(own - np.interp(t, np.arange(len(true)) / 1000, true)) < 0.03
    np.testing.assert_array_equal(
        decode(protocol, *(data[at : at + 7] for at in range(0, len(data), 7)), **options)[0], mv
    )


@pytest.mark.parametrize(("protocol", "variant"), [board for board in BOARDS if board[0] != "bitalino"])
def test_unasked_a_board_gives_its_first_input_alone(protocol, variant):
    both, alone = (decode(protocol, capture(patient(leads), protocol, variant=variant))[0] for leads in (2, 1))
    np.testing.assert_array_equal(both, alone)


def test_a_sketch_marks_one_lead_as_off_or_all():
    lines = [f"{500 + n % 9},{300 - n % 7}" for n in range(40)] + ["!,300"] * 3 + ["500,!"] * 2 + ["!,!", "!"]
    mv = decode("text", "\n".join([*lines, ""]).encode(), channel=("0", "1"))[0]
    assert np.isinf(mv[39:]).tolist() == [[False, False]] + [[True, False]] * 3 + [[False, True]] * 2 + [[True] * 2] * 2


def test_a_number_that_lost_a_digit_in_the_second_lead_is_a_gap():
    lines = [f"{500 + n % 9},{53 if n == 30 else 530 - n % 7}\n" for n in range(40)]
    mv = decode("text", "".join(lines).encode(), channel=("0", "1"))[0]
    assert np.flatnonzero(np.isnan(mv).all(axis=1)).tolist() == [30]


@pytest.mark.parametrize(
    ("protocol", "channel", "why"),
    [
        ("olimex", ("A1", "1"), "named twice"),
        ("chords", ("A0", "B"), "no channel 'B'"),
        ("max30003", ("0", "1"), "ECG"),
    ],
)
def test_inputs_that_cannot_be_are_refused_before_any_frame(protocol, channel, why):
    with pytest.raises(InputError, match=why):
        decode(protocol, channel=channel)


def test_each_lead_is_retimed_as_it_would_be_alone():
    mv = np.random.default_rng(0).random((60, 2))

    def retimed(mv):
        retimer = Retimer()
        return joined([retimer.convert(Samples(piece), 0.7) for piece in np.split(mv, [1, 20, 27])])

    np.testing.assert_array_equal(retimed(mv), np.column_stack([retimed(lead) for lead in mv.T]))


@pytest.mark.parametrize(("protocol", "fs"), [("cyton", 250), ("bitalino", 1000)])
def test_a_live_board_is_told_to_send_each_input(protocol, fs):
    with serve(patient(2, Artefact("loose_lead", lead=0), seconds=600), protocol, "tcp://127.0.0.1:0") as bench:
        options = SourceOptions(channel=bench.board.inputs[:2], protocol=protocol, fs=fs)
        with closing(open_source(bench.link.name, options)) as source:
            mv = joined(read_until(iter(source), has_samples(1.2 * fs)))
            assert source.leads == bench.board.inputs[:2] and len(source.gains) == 2
    assert protocol != "cyton" or (b"x1060100X" in bench.received and b"x2060100X" in bench.received)
    assert not np.nanmin(mv[:, 0], initial=np.inf) < 1.4 and 0.3 < np.nanmax(np.abs(mv[:, 1])) < 1.4
