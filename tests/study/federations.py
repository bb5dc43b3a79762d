"""The clients' data, and the network that they train on it. All of it follows from a seed."""

import gzip
from dataclasses import dataclass
from pathlib import Path

import numpy as np

CLIENTS = 20
FASHION_MNIST = Path("/usr/share/datasets/fashion-mnist")


class DataError(Exception):
    """A data set cannot be used. The message says why, and what to do."""


@dataclass(frozen=True)
class Samples:
    x: np.ndarray  # a row of features for each sample
    y: np.ndarray  # classes, from 0

    def __len__(self) -> int:
        return len(self.y)

    def __getitem__(self, rows: slice | np.ndarray) -> "Samples":
        return Samples(self.x[rows], self.y[rows])


@dataclass(frozen=True)
class Federation:
    """Clients are in random order, so the first few serve as a random set of attackers."""

    train: list[Samples]
    test: list[Samples]
    sizes: tuple[int, ...]  # of the network's layers, from features to classes
    rate: float


def federate(clients: list[Samples], sizes: tuple[int, ...], rate: float) -> Federation:
    """Holds out the first fifth of each client's samples, which must be in random order."""
    train = [client[len(client) // 5 :] for client in clients]
    test = [client[: len(client) // 5] for client in clients]
    return Federation(train, test, sizes, rate)


def standardise(clients: list[Samples]) -> list[Samples]:
    """Centres each feature, and scales all by one factor to a mean square of 1."""
    x = np.concatenate([client.x for client in clients]).astype(np.float64)
    mean = x.mean(axis=0)
    scale = (x - mean).std() or 1
    return [Samples(((c.x - mean) / scale).astype(np.float32), c.y) for c in clients]


def synthetic(seed: int) -> Federation:
    """LEAF's Synthetic task, with the paper's network."""
    features, classes, samples = 60, 5, 1000
    rng = np.random.default_rng(seed)
    q = rng.normal(size=(features + 1, classes))
    mu = rng.normal(rng.normal())
    deviations = np.arange(1, features + 1) ** -0.6
    clients = []
    for _ in range(CLIENTS):
        u = rng.normal(mu, 0.1)
        centre = rng.normal(rng.normal(), size=features)
        x = rng.normal(centre, deviations, (samples, features))
        scores = u * (q[0] + x @ q[1:]) + rng.normal(0, 0.1, (samples, classes))
        clients.append(Samples(x.astype(np.float32), scores.argmax(axis=1)))
    return federate(clients, (features, 128, 64, classes), rate=0.05)


def pool(images: np.ndarray) -> np.ndarray:
    """Rows of 28 x 28 pixels as rows of 14 x 14."""
    return images.reshape(-1, 14, 2, 14, 2).mean(axis=(2, 4), dtype=np.float32).reshape(-1, 196)


def split_by_label(
    labels: np.ndarray, each: int, concentration: float, rng: np.random.Generator
) -> list[np.ndarray]:
    """Disjoint rows for each client, whose mix of classes is drawn from a Dirichlet law."""
    unused = [list(rng.permutation(np.flatnonzero(labels == c))) for c in np.unique(labels)]
    shares = []
    for _ in range(CLIENTS):
        mix = rng.dirichlet(np.full(len(unused), concentration))
        shares.append(np.array([unused[c].pop() for c in rng.choice(len(unused), each, p=mix)]))
    return shares


def _read_idx(name: str, header: int) -> np.ndarray:
    try:
        content = gzip.decompress((FASHION_MNIST / name).read_bytes())
    except OSError as error:
        raise DataError(f"{error}; install Debian's dataset-fashion-mnist") from error
    return np.frombuffer(content, np.uint8, offset=header)


def fashion_mnist(seed: int) -> Federation:
    images = _read_idx("train-images-idx3-ubyte.gz", header=16).reshape(-1, 784)
    labels = _read_idx("train-labels-idx1-ubyte.gz", header=8)
    shares = split_by_label(labels, 1000, 0.5, np.random.default_rng(seed))
    clients = [Samples(pool(images[rows]), labels[rows]) for rows in shares]
    return federate(standardise(clients), (196, 64, 10), rate=0.05)
