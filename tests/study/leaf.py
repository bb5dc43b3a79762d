"""Reads LEAF's JSON format: {"user_data": {USER: {"x": [...], "y": [...]}}, ...}.

A sample is a list of numbers (FEMNIST, Synthetic), or a text or list of fields that ends in one
(Sentiment140). Texts become bags of hashed words, so that one kind of network serves them all.
"""

import json
import re
import zlib
from pathlib import Path

import numpy as np
from federations import CLIENTS, DataError, Federation, Samples, federate, pool, standardise

LEAST_SAMPLES = 10
WORD_BUCKETS = 512


def _bag_of_words(text: str) -> np.ndarray:
    if text.lower().endswith((".jpg", ".png")) and len(text.split()) == 1 and ":" not in text:
        raise ValueError(f'"{text}" names an image; put its pixels in "x" instead')
    bag = np.zeros(WORD_BUCKETS, np.float32)
    for word in re.findall(r"\w+", text.lower()):
        bag[zlib.crc32(word.encode()) % WORD_BUCKETS] = 1
    return bag


def _features(sample: object) -> np.ndarray:
    last = sample[-1] if isinstance(sample, list) and sample else sample
    if isinstance(last, str) and (last is sample or not _all_numerals(sample)):
        return _bag_of_words(last)
    try:
        with np.errstate(over="ignore"):
            row = np.array(sample, np.float32).ravel()
    except (TypeError, ValueError, OverflowError):
        raise ValueError('a sample in "x" is neither a list of numbers nor a text') from None
    if not row.size or not np.isfinite(row).all():
        raise ValueError('a sample in "x" is empty or holds a value that is not a finite number')
    return pool(row)[0] if row.size == 784 else row


def _all_numerals(fields: list) -> bool:
    return all(re.fullmatch(r"\s*[-+]?[\d.]+([eE][-+]?\d+)?\s*", str(field)) for field in fields)


def _label(value: object) -> str:
    """One spelling for 3, 3.0 and "3"."""
    if not isinstance(value, int | float | str) or value != value:
        raise ValueError(f'a label in "y" is {json.dumps(value)[:40]}, not a number or a name')
    return str(value).strip().removesuffix(".0")


def _samples(record: object) -> list[tuple[np.ndarray, str]]:
    if not isinstance(record, dict) or not all(isinstance(record.get(k), list) for k in "xy"):
        raise ValueError('expected the lists "x" and "y"')
    if len(record["x"]) != len(record["y"]):
        raise ValueError(f'{len(record["x"])} samples in "x", but {len(record["y"])} labels in "y"')
    return [(_features(x), _label(y)) for x, y in zip(record["x"], record["y"], strict=True)]


def _user_data(file: Path) -> dict:
    try:
        document = json.loads(file.read_bytes())
    except OSError as error:
        raise DataError(f"{file}: {error.strerror}") from error
    except (ValueError, RecursionError) as error:
        raise DataError(f"{file}: not valid JSON: {error}") from error
    if not isinstance(document, dict) or not isinstance(document.get("user_data"), dict):
        raise DataError(f'{file}: no "user_data" object, so this is not LEAF\'s format')
    return document["user_data"]


def read(path: Path) -> dict[str, Samples]:
    """Each user's samples, from one file or from the .json files of a folder."""
    files = sorted(path.glob("*.json")) if path.is_dir() else [path]
    if not files:
        raise DataError(f"{path}: no .json files here; name LEAF's all_data or train folder")
    rows: dict[str, list[np.ndarray]] = {}
    labels: dict[str, list[str]] = {}
    width = 0
    for file in files:
        for user, record in _user_data(file).items():
            try:
                for row, label in _samples(record):
                    width = width or len(row)
                    if len(row) != width:
                        raise ValueError(f"a sample has {len(row)} features, others have {width}")
                    rows.setdefault(user, []).append(row)
                    labels.setdefault(user, []).append(label)
            except ValueError as error:
                raise DataError(f'{file}: user "{user}": {error}') from error
    names = sorted({label for own in labels.values() for label in own}, key=lambda s: (len(s), s))
    classes = {name: index for index, name in enumerate(names)}
    return {
        user: Samples(np.stack(rows.pop(user)), np.array([classes[y] for y in labels[user]]))
        for user in sorted(labels)
    }


def federation(users: dict[str, Samples], seed: int) -> Federation:
    """Random users as the clients, with the network of the Synthetic task."""
    large = [samples for samples in users.values() if len(samples) >= LEAST_SAMPLES]
    if len(large) < CLIENTS:
        raise DataError(
            f"the study needs {CLIENTS} users with {LEAST_SAMPLES} samples or more, "
            f"and this data set has {len(large)}; sample more of it"
        )
    classes = 1 + max(int(samples.y.max()) for samples in large)
    if classes < 2:
        raise DataError("every sample has the same label, so there is nothing to learn")
    rng = np.random.default_rng(seed)
    chosen = [large[i] for i in rng.choice(len(large), CLIENTS, replace=False)]
    clients = standardise([samples[rng.permutation(len(samples))] for samples in chosen])
    return federate(clients, (clients[0].x.shape[1], 128, 64, classes), rate=0.05)
