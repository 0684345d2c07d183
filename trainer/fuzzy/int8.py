"""Pieces of TensorFlow graph that keep their precision in int8. Each takes and gives one row, of shape (1, n)."""

from typing import Any

import numpy as np

from edge.arrays import Floats
from trainer.tf import tf

Tensor = Any

# ReLU6 is the clip that the converter fuses into the op before it, so that all 256 codes go to the range we keep.
RELU_TOP = 6.0


def constant(values: Any) -> Tensor:
    return tf.constant(np.asarray(values, np.float32))


def affine(row: Tensor, weights: Floats, bias: Floats) -> Tensor:
    """row @ weights + bias."""
    return tf.reshape(_pointwise(row, weights, bias), (1, -1))


def unit_affine(row: Tensor, weights: Floats, bias: Floats) -> Tensor:
    """row @ weights + bias, clipped to 0..1."""
    clipped = tf.nn.relu6(_pointwise(row, RELU_TOP * weights, RELU_TOP * bias))
    return tf.reshape(clipped * (1 / RELU_TOP), (1, -1))


def clipped_column_sums(table: Tensor, scales: Floats, bias: Floats) -> Tensor:
    """scales * (the column sums of a (1, 1, rows, columns) table) + bias, clipped to 0..RELU_TOP, rounded once."""
    weights = np.broadcast_to(scales[:, None], (1, table.shape[2], len(scales), 1))
    sums = tf.nn.depthwise_conv2d(table, constant(weights), (1, 1, 1, 1), "VALID")
    return tf.reshape(tf.nn.relu6(tf.nn.bias_add(sums, constant(bias))), (1, -1))


def sum_of_curves(row: Tensor, curves: Floats) -> Tensor:
    """For each output, the sum over features of any curve of that feature, which must lie in 0..1.

    `curves[feature, knot, output]` holds the curves at evenly spaced knots. Between knots they are straight, so each
    is a weighted sum of ramps, and the whole sum is taken in one 32-bit accumulator and rounded once.
    """
    features, knots, outputs = curves.shape
    ramps = knots - 1
    slopes, starts = np.full((1, 1, 1, ramps), RELU_TOP * ramps), -RELU_TOP * np.arange(ramps)
    column = tf.reshape(row, (1, 1, features, 1))
    climbed = tf.nn.relu6(tf.nn.bias_add(tf.nn.conv2d(column, constant(slopes), 1, "VALID"), constant(starts)))
    rises = np.diff(curves, axis=1).reshape(-1, outputs)
    return affine(climbed, rises / RELU_TOP, curves[:, 0].sum(axis=0))


def _pointwise(row: Tensor, weights: Floats, bias: Floats) -> Tensor:
    # A 1x1 convolution has a scale for each output; a dense layer that tflite-runtime 2.14 runs has one for all.
    image = tf.reshape(row, (1, 1, 1, len(weights)))
    return tf.nn.bias_add(tf.nn.conv2d(image, constant(weights[None, None]), 1, "VALID"), constant(bias))
