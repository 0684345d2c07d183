import signal
import time

import pytest

from edge.running.stopping import Stop, Stopped


def test_a_stop_that_lands_in_a_finalizer_still_ends_the_wait(capsys):
    class Unlucky:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    def wait():
        Unlucky()
        time.sleep(20)

    stop = Stop()
    with stop.on_signals(), pytest.raises(Stopped):
        stop.interruptibly(wait)
    assert not capsys.readouterr().err


def test_a_stop_that_is_turned_into_another_error_is_still_a_stop():
    def wait():
        try:
            signal.raise_signal(signal.SIGTERM)
        except Stopped as error:
            raise ImportError from error

    stop = Stop()
    with stop.on_signals(), pytest.raises(Stopped):
        stop.interruptibly(wait)
