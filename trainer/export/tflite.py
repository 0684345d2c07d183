"""Writes a network, its selector and its fuzzy head as one full-integer TFLite file, if int8 agrees with float."""

import io
import warnings
from collections.abc import Callable, Sequence
from contextlib import redirect_stdout
from dataclasses import replace
from itertools import accumulate, pairwise, starmap
from pathlib import Path
from typing import Any

import numpy as np
from ai_edge_litert import schema_py_generated as schema

from edge.arrays import Floats, Floats32
from edge.errors import InputError
from edge.models.card import Card
from edge.models.file import write_model_file
from edge.models.loader import Model
from edge.models.runtime import native_stderr_muted
from trainer.export.agreement import ExportError, Tolerance, check_agreement
from trainer.tf import keras, tf

# [example, *shape] for a model with one input; for several, a list of such arrays in the card's order.
Examples = Floats32 | Sequence[Floats32]
Graph = Callable[..., Any]

_BATCH_ROWS = 64
_INTEGER_TYPES = (schema.TensorType.INT8, schema.TensorType.INT32, schema.TensorType.INT64)


def export_model(
    path: str | Path,
    card: Card,
    network: Graph,
    selector: Any = None,
    head: Any = None,
    *,
    calibration: Examples,
    validation: Examples,
    labels: Any,
    validation_features: Floats32 | None = None,
    softmax_sizes: Sequence[int] = (),
    tolerance: Tolerance = Tolerance(),  # noqa: B008 (frozen)
) -> Card:
    """Convert, check and write a model. Gives the card as written, with its size, rules and int8 figures.

    `network` is a Keras model, or a function of one tensor for each input. With a `head` it gives features; without,
    scores in 0..1 or (scores, firing). `labels`, like the head's classes, index `card.classes`. A sweep can pass the
    network's `validation_features` to save computing them each time. On failure nothing is written.

    Scores that are several softmaxes side by side need `softmax_sizes`, and a column of `labels` for each, which
    indexes that softmax's classes or is -1.
    """
    calibration, validation = _as_inputs(calibration, card, "calibration"), _as_inputs(validation, card, "validation")
    labels, sizes = np.atleast_2d(np.transpose(labels)), softmax_sizes or [len(card.classes)]
    _check_parts(card, selector, head, labels, sizes, len(validation[0]))
    forward = _as_function(network)
    if head is None:
        takes_batches = isinstance(network, keras.Model)
        float_scores = _in_batches(forward, validation) if takes_batches else _one_by_one(forward, validation, card)
    else:
        features = _in_batches(forward, validation) if validation_features is None else validation_features
        float_scores = head.predict_proba(features if selector is None else selector.transform(features))
        if not card.rules:
            names = None if selector is None else selector.feature_names_
            card = replace(card, rules=head.describe_rules(names, card.classes))

    def whole(*inputs: Any) -> Any:
        output = forward(*inputs)
        return output if head is None else head.graph(output if selector is None else selector.graph(output))

    flatbuffer = _convert(_trace(whole, card), calibration)
    model = Model(flatbuffer, card)
    int8_scores = np.array([model.run(*example)[0] for example in zip(*validation, strict=True)], np.float64)
    float_scores = np.asarray(float_scores, np.float64)
    checks = [
        check_agreement(float_scores[:, part], int8_scores[:, part], column, card.classes[part], tolerance)
        for part, column in zip(starmap(slice, pairwise(accumulate(sizes, initial=0))), labels, strict=True)
    ]
    by_class = {name: figures for check in checks for name, figures in check["classes"].items()}
    figures = min(checks, key=lambda check: check["same_label"]) | {"classes": by_class}
    card = replace(card, int8_against_float=figures, size_bytes=len(flatbuffer))
    write_model_file(Path(path), flatbuffer, card)
    return card


def _as_inputs(examples: Examples, card: Card, role: str) -> list[Floats32]:
    arrays = [np.asarray(array, np.float32) for array in ([examples] if isinstance(examples, np.ndarray) else examples)]
    found, promised = [array.shape[1:] for array in arrays], [entry.shape for entry in card.inputs]
    if found != promised:
        raise InputError(f"the {role} examples have shapes {found}, but the card promises {promised}")
    if not len(arrays[0]) or any(len(array) != len(arrays[0]) or not np.isfinite(array).all() for array in arrays):
        raise InputError(f"the {role} set needs the same number of examples of each input, at least one, all finite")
    return arrays


def _check_parts(card: Card, selector: Any, head: Any, labels: Any, sizes: Sequence[int], examples: int) -> None:
    indices = list(range(len(card.classes)))
    fits = labels.shape == (len(sizes), examples) and sum(sizes) == len(indices)
    if not fits or not all(
        set(part.tolist()) <= set(range(-1, size)) for part, size in zip(labels, sizes, strict=True)
    ):
        raise InputError("each validation example needs a label that indexes the card's classes")
    if head is None and selector is not None:
        raise InputError("a selector needs a head to feed")
    if head is not None and head.classes_.tolist() != indices:
        raise InputError(f"the head learned classes {head.classes_.tolist()}, but the card's are {indices}")


def _as_function(network: Graph) -> Graph:
    if isinstance(network, keras.Model):
        return lambda *inputs: network(inputs[0] if len(inputs) == 1 else list(inputs), training=False)
    return network


def _trace(graph: Graph, card: Card) -> Any:
    specs = [tf.TensorSpec((1, *entry.shape), tf.float32, f"input{i}") for i, entry in enumerate(card.inputs)]

    def outputs(*inputs: Any) -> list[Any]:
        return [tensor for tensor in tf.nest.flatten(graph(*inputs)) if tensor is not None]

    return tf.function(outputs, autograph=False).get_concrete_function(*specs)


def _in_batches(forward: Graph, inputs: list[Floats32]) -> Floats32:
    """The first output for each example."""
    starts = range(0, len(inputs[0]), _BATCH_ROWS)
    outputs = (forward(*(tf.constant(x[start : start + _BATCH_ROWS]) for x in inputs)) for start in starts)
    return np.concatenate([tf.nest.flatten(output)[0] for output in outputs])


def _one_by_one(forward: Graph, inputs: list[Floats32], card: Card) -> Floats:
    """A function written for export need not take a batch."""
    traced = _trace(forward, card)
    return np.concatenate([traced(*(tf.constant(x[i : i + 1]) for x in inputs))[0] for i in range(len(inputs[0]))])


def _convert(traced: Any, calibration: list[Floats32]) -> bytes:
    with native_stderr_muted(), redirect_stdout(io.StringIO()), warnings.catch_warnings(action="ignore"):
        # With no object to track, the converter skips the slow detour through a SavedModel and keeps our order.
        converter = tf.lite.TFLiteConverter.from_concrete_functions([traced])
        converter.optimizations = [tf.lite.Optimize.DEFAULT]
        converter.representative_dataset = lambda: ([x[None] for x in row] for row in zip(*calibration, strict=True))
        converter.target_spec.supported_ops = [tf.lite.OpsSet.TFLITE_BUILTINS_INT8]
        converter.inference_input_type = converter.inference_output_type = tf.int8
        # Dense layers with a scale for each output need an op version that tflite-runtime 2.14 lacks.
        converter._experimental_disable_per_channel_quantization_for_dense_layers = True
        try:
            flatbuffer = bytes(converter.convert())
        except Exception as error:  # the converter's own errors derive from nothing narrower
            reason = " ".join(str(error).split())[:300]
            raise ExportError(f"the model cannot be converted to int8: {reason}") from error
    _refuse_floats(flatbuffer)
    return flatbuffer


def _refuse_floats(flatbuffer: bytes) -> None:
    """The converter leaves an op in float, without a word, when it has no int8 form of it."""
    model = schema.Model.GetRootAs(flatbuffer)
    for graph in map(model.Subgraphs, range(model.SubgraphsLength())):
        for tensor in map(graph.Tensors, range(graph.TensorsLength())):
            if tensor.Type() not in _INTEGER_TYPES:
                raise ExportError(f"the model is not all int8, near '{tensor.Name().decode()}'; use ops that quantise")
