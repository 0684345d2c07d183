"""Runs a feed over a signal as the monitor would."""

from edge.arrays import Floats
from edge.beats.feeds import Example, Feed
from edge.signal_path import SignalPath
from trainer.cache import SIGNAL_PATH_CODE

FEED_CODE = (*SIGNAL_PATH_CODE, "edge/beats", "trainer/frame/feeding.py")


def run_feed(feed: Feed, mv: Floats, fs: float) -> list[Example]:
    return [example for frame in SignalPath(fs).feed(mv) for example in feed.step(frame, frame.peaks_s)]
