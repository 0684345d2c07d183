"""The networks behind the shock advice. Each gives logits, and has a layer `features` for a fuzzy head."""

from typing import Any

from edge.shock.pwv import IMAGE_SHAPE
from edge.shock.span import HISTORY_SAMPLES, SITUATIONS, SPAN_CLASSES, SPAN_SAMPLES
from trainer.tf import keras

layers = keras.layers
WINDOW_CLASSES = 4
_PLACES = 128


def window_network() -> Any:
    """After Mjahad 2025, but strided and narrower, to fit a Raspberry Pi."""
    image = keras.Input(IMAGE_SHAPE)
    # Neighbouring columns become channels: the same as a stride in time, and far quicker to run.
    x = _convolve(layers.Reshape((IMAGE_SHAPE[0], -1, 6))(image), 16, (3, 1), (2, 1))
    x = _convolve(_convolve(x, 32, (3, 3), (2, 2)), 32, (3, 3), (2, 2))
    x = _features(layers.Flatten()(x), 64, dropout=0.2)
    return keras.Model(image, layers.Dense(WINDOW_CLASSES)(layers.Dropout(0.2)(x)))


def span_network() -> Any:
    convolutions = (24, 4, 1), (32, 5, 2), (48, 5, 2), (64, 5, 2), (64, 3, 1), (64, 5, 2)
    return _waveform_network(SPAN_SAMPLES, convolutions, len(SPAN_CLASSES))


def compressions_network() -> Any:
    convolutions = (24, 3, 1), (32, 5, 2), (48, 5, 2), (48, 5, 2), (48, 5, 1), (64, 5, 2)
    return _waveform_network(HISTORY_SAMPLES, convolutions, len(SITUATIONS))


def _waveform_network(samples: int, convolutions: tuple[tuple[int, int, int], ...], classes: int) -> Any:
    """Strided convolutions over time, and no mean over it: the newest seconds must count most."""
    trace = keras.Input((samples,))
    x = layers.Reshape((1, _PLACES, -1))(trace)  # neighbouring samples become channels
    for filters, width, stride in convolutions:
        x = _convolve(x, filters, (1, width), (1, stride))
    return keras.Model(trace, layers.Dense(classes)(_features(layers.Flatten()(x), 32, dropout=0.1)))


def _convolve(x: Any, filters: int, size: tuple[int, int], strides: tuple[int, int]) -> Any:
    x = layers.Conv2D(filters, size, strides, padding="same", use_bias=False)(x)
    return layers.ReLU()(layers.BatchNormalization(momentum=0.95)(x))


def _features(x: Any, count: int, dropout: float) -> Any:
    x = layers.Dense(count, use_bias=False)(layers.Dropout(dropout)(x))
    return layers.ReLU(name="features")(layers.BatchNormalization(momentum=0.95)(x))  # without it, most features die
