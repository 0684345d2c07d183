"""The networks behind the shock advice. Each gives logits, and has a layer `features` for a fuzzy head."""

from typing import Any

from edge.shock.cycles import CYCLES_SIZE
from edge.shock.pwv import IMAGE_SHAPE
from edge.shock.span import HISTORY_SAMPLES, SITUATIONS, SPAN_CLASSES, SPAN_SAMPLES
from trainer.tf import keras

layers = keras.layers
WINDOW_CLASSES = 4
_SAMPLES_TOGETHER, _PARTS = 4, 4


def window_network() -> Any:
    """After Mjahad 2025, but strided and narrower, to fit a Raspberry Pi."""
    image = keras.Input(IMAGE_SHAPE)
    # Neighbouring columns become channels: the same as a stride in time, and far quicker to run.
    x = _convolve(layers.Reshape((IMAGE_SHAPE[0], -1, 6))(image), 16, (3, 1), (2, 1))
    x = _convolve(_convolve(x, 32, (3, 3), (2, 2)), 32, (3, 3), (2, 2))
    x = _dense(layers.Dropout(0.2)(layers.Flatten()(x)), 64, "features")
    return keras.Model(image, layers.Dense(WINDOW_CLASSES)(layers.Dropout(0.2)(x)))


def span_network() -> Any:
    trace = keras.Input((SPAN_SAMPLES,))
    x = _dense(_waveform(trace, (24, 32, 48, 48), (5, 3)), 32, "features")
    return keras.Model(trace, layers.Dense(len(SPAN_CLASSES))(x))


def compressions_network() -> Any:
    trace, cycles = keras.Input((HISTORY_SAMPLES,)), keras.Input((CYCLES_SIZE,))
    x = layers.Concatenate()([_waveform(trace, (16, 24, 32, 48, 48), (5, 5)), _dense(cycles, 96)])
    return keras.Model([trace, cycles], layers.Dense(len(SITUATIONS))(_dense(_dense(x, 96), 48, "features")))


def _waveform(trace: Any, strided_filters: tuple[int, ...], residual_widths: tuple[int, ...]) -> Any:
    """Convolutions over time, and their means over each quarter of it, since the newest seconds must count most."""
    x = layers.Reshape((1, -1, _SAMPLES_TOGETHER))(trace)  # neighbouring samples become channels
    for depth, filters in enumerate(strided_filters):
        x = _convolve(x, filters, (1, 4), (1, 2 if depth else 1))
    for width in residual_widths:
        x += _convolve(x, x.shape[-1], (1, width), (1, 1))
    return layers.Flatten()(layers.AveragePooling2D((1, x.shape[2] // _PARTS))(x))


def _convolve(x: Any, filters: int, size: tuple[int, int], strides: tuple[int, int]) -> Any:
    x = layers.Conv2D(filters, size, strides, padding="same", use_bias=False)(x)
    return layers.ReLU()(layers.BatchNormalization(momentum=0.95)(x))


def _dense(x: Any, count: int, name: str | None = None) -> Any:
    x = layers.Dense(count, use_bias=False)(x)
    return layers.ReLU(name=name)(layers.BatchNormalization(momentum=0.95)(x))  # without it, most features die
