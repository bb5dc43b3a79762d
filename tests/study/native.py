"""The functions of native.h, on NumPy arrays. ROUNDBOOK_STUDY names the shared object."""

import ctypes
import functools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

BATCH = 16
_OK, _BAD_INPUT = 0, 2


@functools.cache
def _library() -> ctypes.CDLL:
    default = Path(__file__).parents[2] / "build/study/native.so"
    library = ctypes.CDLL(os.environ.get("ROUNDBOOK_STUDY", str(default)))
    array, size, text = ctypes.c_void_p, ctypes.c_size_t, ctypes.c_char_p
    library.study_train.argtypes = [array, array, size, array, array, size, ctypes.c_float]
    library.study_predict.argtypes = [array, array, array, size, array, size]
    library.study_encode.argtypes = [array, array, array, size]
    library.study_encode.restype = ctypes.c_bool
    library.study_aggregate.argtypes = [array, array, text, text, array, array, size, size]
    return library


def _address(array: np.ndarray, dtype: type) -> int:
    assert array.dtype == dtype and array.flags.c_contiguous
    return array.ctypes.data


def in_batches(samples: np.ndarray) -> np.ndarray:
    """Rows of features as [batch][feature][BATCH], the last batch padded with zeros."""
    padded = np.pad(samples.astype(np.float32), ((0, -len(samples) % BATCH), (0, 0)))
    return np.ascontiguousarray(padded.reshape(-1, BATCH, samples.shape[1]).transpose(0, 2, 1))


class Network:
    """A perceptron's shape. Its models are flat float32 vectors."""

    def __init__(self, sizes: Sequence[int]) -> None:
        self.sizes = tuple(sizes)
        self._shape = ((ctypes.c_size_t * len(sizes))(*sizes), len(sizes) - 1)

    def initial_model(self, rng: np.random.Generator) -> np.ndarray:
        """Glorot-uniform weights and zero biases."""
        parts = []
        for inputs, outputs in zip(self.sizes, self.sizes[1:], strict=False):
            limit = np.sqrt(6 / (inputs + outputs))
            parts += [rng.uniform(-limit, limit, inputs * outputs), np.zeros(outputs)]
        return np.concatenate(parts).astype(np.float32)

    def train(
        self, model: np.ndarray, batches: np.ndarray, labels: np.ndarray, rate: float
    ) -> None:
        """Changes `model` in place."""
        assert batches.shape[1:] == (self.sizes[0], BATCH) and len(labels) == len(batches) * BATCH
        data = _address(batches, np.float32), _address(labels, np.int32), len(batches)
        _library().study_train(_address(model, np.float32), *self._shape, *data, rate)

    def predict(self, model: np.ndarray, batches: np.ndarray) -> np.ndarray:
        labels = np.empty(len(batches) * BATCH, np.int32)
        data = _address(batches, np.float32), len(batches)
        _library().study_predict(
            labels.ctypes.data, _address(model, np.float32), *self._shape, *data
        )
        return labels


@dataclass(frozen=True)
class Encoded:
    """The updates that the library accepts, as it encodes them."""

    accepted: np.ndarray  # a flag for each update
    directions: np.ndarray  # a row for each accepted update
    norms: np.ndarray


def encode(updates: np.ndarray) -> Encoded:
    accepted = np.zeros(len(updates), bool)
    directions = np.empty(updates.shape, np.int32)
    norms = np.empty(len(updates), np.uint64)
    count = 0
    for i, update in enumerate(updates):
        out = directions[count].ctypes.data, norms[count:].ctypes.data
        if _library().study_encode(*out, _address(update, np.float32), len(update)):
            accepted[i] = True
            count += 1
    return Encoded(accepted, directions[:count], norms[:count])


def aggregate(encoded: Encoded, select: str, norms: str) -> tuple[np.ndarray | None, np.ndarray]:
    """The library's model, if there is one, and a flag for each update that it selected."""
    count, dim = encoded.directions.shape
    model, chosen = np.empty(dim), np.zeros(count, bool)
    inputs = _address(encoded.directions, np.int32), _address(encoded.norms, np.uint64), count, dim
    status = _library().study_aggregate(
        model.ctypes.data, chosen.ctypes.data, select.encode(), norms.encode(), *inputs
    )
    if status == _BAD_INPUT:
        raise ValueError(f"the library has no policy with select {select} and norms {norms}")
    selected = encoded.accepted.copy()
    selected[encoded.accepted] = chosen
    return (model.astype(np.float32) if status == _OK else None), selected
