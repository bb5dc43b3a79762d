"""The rule of docs/protocol.md in Python's own integers, for the default policy's weights."""

import math

import numpy as np

ONE = 1 << 23


def encode(update):
    norm = math.sqrt(math.fsum(x * x for x in update))
    return [math.floor(x / norm * ONE + 0.5) for x in update], math.floor(norm * ONE + 0.5)


def median_model(updates, selected):
    """The model of `weights equal, norms median`, given who is selected."""
    directions, norms = zip(*map(encode, updates), strict=True)
    median = sorted(norms)[(len(norms) - 1) // 2]
    e = median.bit_length() + 1
    g = ((median << 33) + (len(selected) << e)) // (len(selected) << (e + 1))
    sums = map(sum, zip(*[directions[i] for i in selected], strict=True))
    return np.array([((g * total + (1 << 31)) >> 32) * 2.0 ** (e - 46) for total in sums])
