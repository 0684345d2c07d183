"""Loads an int8 model, checks it against its card, and runs it."""

import ctypes
import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from edge.arrays import Floats32
from edge.dsp.jit import kernel
from edge.errors import InputError
from edge.models.card import Card
from edge.models.file import read_model_file
from edge.models.runtime import bare_invoke, start_interpreter

_SHIPPED = Path(__file__).parent
_FLOAT32 = np.dtype(np.float32)
_NO_CODES = np.zeros(0, np.int8)


def shipped_models() -> list[str]:
    return sorted(path.stem for path in _SHIPPED.glob("*.tflite"))


def model_path(name_or_path: str | Path) -> Path:
    path, shipped = Path(name_or_path), shipped_models()
    if name_or_path in shipped:
        path = _SHIPPED / f"{name_or_path}.tflite"
    elif str(name_or_path) in (path.stem, "") and not os.path.isfile(path):  # noqa: PTH113 (never raises)
        names = ", ".join(shipped) or "none"
        raise InputError(f"no model is named '{name_or_path}'; give a .tflite file or a shipped model ({names})")
    return path


def load_model(name_or_path: str | Path) -> "Model":
    """A shipped model by its name, or any model by its path; checked, warmed and ready to run."""
    path = model_path(name_or_path)
    network, card = read_model_file(path)
    try:
        return Model(network, card)
    except InputError as error:
        raise InputError(f"cannot use model {path}: {error}") from error


class Model:
    """A network and its card. It has one set of tensors, so only one thread may run it at a time."""

    def __init__(self, network: bytes, card: Card) -> None:
        self.card = card
        try:
            self._interpreter = start_interpreter(network)
            self._interpreter.invoke()
        except (RuntimeError, ValueError) as error:
            reason = " ".join(str(error).split())
            raise InputError(f"TFLite cannot run it ({reason}); update ai-edge-litert or export it again") from error
        inputs, outputs = self._interpreter.get_input_details(), self._interpreter.get_output_details()
        _check_tensors(inputs, outputs, card)

        self._invoke = bare_invoke(self._interpreter)
        self._inputs = [_InputTensor.of(self._interpreter, tensor) for tensor in inputs]
        # Not an array: after a network has filled the processor's cache, each call into NumPy costs several times more.
        self._score_codes = _memory_of(self._interpreter, outputs[0]).data
        # How strongly each rule fired in the last run, as raw codes: only their order means anything.
        self.firing = _memory_of(self._interpreter, outputs[1]) if len(outputs) > 1 else _NO_CODES
        self._score_of_code = _score_table(*outputs[0]["quantization"])
        self._rounded_of_code = [round(score, 3) for score in self._score_of_code.tolist()]
        self.label = ""  # the class with the highest of the last `scores`
        self._answer = b""
        self._scores: dict[str, float] = {}
        self.run(*(np.zeros(entry.shape, np.float32) for entry in card.inputs))

    def run(self, *arrays: Floats32) -> tuple[Floats32, int | None]:
        """Each class's membership, and the rule that fired most (None if the model has no rules).

        Takes one example of each input, in the card's order. Values past the calibrated range saturate; NaN is 0.
        """
        self.scores(*arrays)
        rule = int(self.firing.argmax()) if self.firing.size else None
        return self._score_of_code.take(self._score_codes.tolist()), rule

    def scores(self, *arrays: Floats32) -> dict[str, float]:
        """Like `run`, with the memberships alone: by class and to three decimals, as events hold them."""
        try:
            inputs = [*zip(arrays, self._inputs, strict=True)]
        except ValueError:
            raise InputError(f"model {self.card.name} takes {len(self._inputs)} inputs, not {len(arrays)}") from None
        for array, (shape, codes, gain, zero_code) in inputs:
            if array.shape != shape and _long_axes(array.shape) != _long_axes(shape):
                raise InputError(f"model {self.card.name} takes an input of shape {shape}, not {array.shape}")
            # One type, shape and layout, so that no caller sets off a compilation in mid-stream.
            if array.dtype is not _FLOAT32 or not array.flags.carray or array.shape != shape:
                array = np.array(array, np.float32, order="C").reshape(shape)
            _quantise(array, gain, zero_code, codes)
        self._invoke()
        if (answer := bytes(self._score_codes)) != self._answer:  # in a steady rhythm, most answers repeat
            self._answer, self._scores, highest = answer, {}, -1.0
            for name, code in zip(self.card.classes, answer):  # noqa: B905
                score = self._scores[name] = self._rounded_of_code[code]
                if score > highest:
                    self.label, highest = name, score
        return {**self._scores}

    def firing_codes(self) -> list[int]:
        """A copy of `firing`."""
        codes: list[int] = self.firing.tolist()
        return codes


class _InputTensor(NamedTuple):
    shape: tuple[int, ...]
    codes: NDArray[np.int8]
    codes_per_unit: float
    zero_code: float

    @classmethod
    def of(cls, interpreter: Any, tensor: dict[str, Any]) -> "_InputTensor":
        scale, zero_code = tensor["quantization"]
        return cls(tuple(tensor["shape"][1:].tolist()), _memory_of(interpreter, tensor), 1 / scale, float(zero_code))


def _memory_of(interpreter: Any, tensor: dict[str, Any]) -> NDArray[np.int8]:
    """The tensor itself, flat, for as long as the interpreter lives: to copy in and out costs as much as a small model.

    LiteRT will not run while a view of its own is held, lest a resize has moved the tensor. Ours are never resized.
    """
    view = interpreter.tensor(tensor["index"])()
    return np.frombuffer((ctypes.c_int8 * view.size).from_address(view.ctypes.data), np.int8)


@kernel
def _quantise(array: Floats32, codes_per_unit: float, zero_code: float, codes: NDArray[np.int8]) -> None:
    values = array.ravel()
    gain, zero = np.float32(codes_per_unit), np.float32(zero_code)
    lowest, highest = np.float32(-128), np.float32(127)
    for i in range(values.size):
        code = np.rint(values[i] * gain) + zero
        code = code if code == code else zero
        code = code if code > lowest else lowest
        codes[i] = np.int32(code if code < highest else highest)


def _score_table(scale: float, zero_code: int) -> Floats32:
    """The score of every int8 code. A negative code indexes it from the end, and so does the same byte unsigned."""
    codes = np.arange(256).astype(np.int8).astype(np.float64)
    return np.clip((codes - zero_code) * scale, 0, 1).astype(np.float32)


def _long_axes(shape: Any) -> list[int]:
    return [int(length) for length in shape if length != 1]


def _check_tensors(inputs: list[dict[str, Any]], outputs: list[dict[str, Any]], card: Card) -> None:
    if any(tensor["dtype"] != np.int8 or not tensor["quantization"][0] > 0 for tensor in inputs + outputs):
        raise InputError("its inputs and outputs are not all int8; export it again")
    found = [tuple(tensor["shape"].tolist()) for tensor in inputs]
    promised = [(1, *entry.shape) for entry in card.inputs]
    if found != promised:
        raise InputError(f"its card promises inputs of shape {promised} but it takes {found}; export it again")
    if len(outputs) not in (1, 2) or outputs[0]["shape"].tolist() != [1, len(card.classes)]:
        raise InputError(f"it does not give one score for each of its {len(card.classes)} classes; export it again")
    if card.rules and (len(outputs) < 2 or outputs[1]["shape"].tolist() != [1, len(card.rules)]):
        raise InputError(f"it does not give the firing of each of its {len(card.rules)} rules; export it again")
