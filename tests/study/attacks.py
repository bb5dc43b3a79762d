"""What the attackers send. They are the first `count` clients, and they collude.

The paper's attacks forge a local model, so they are the same attack whether weights or deltas are
sent. The three that cosine misses alter the vector that is sent. That makes `push` far milder on
deltas, which are short, so `hard-push` gives it the same length on both.
"""

import numpy as np

PAPER = ("label-flip", "lie", "statopt", "mimic", "min-max", "min-sum")
NINE = (*PAPER, "norm-x100", "norm-x0.01", "push")
ALL = (*NINE, "hard-push")


def squared_distances(vectors: np.ndarray) -> np.ndarray:
    centred = vectors.astype(np.float64) - vectors[-1]
    gram = centred @ centred.T
    return np.diag(gram)[:, None] + np.diag(gram) - 2 * gram


def flipped_classes(classes: int, rng: np.random.Generator) -> np.ndarray:
    """A random new name for each class, never its own."""
    cycle = rng.permutation(classes)
    return np.roll(cycle, 1)[np.argsort(cycle)]


def lie(own: np.ndarray) -> np.ndarray:
    return own.mean(axis=0) + 1.5 * own.std(axis=0)


def statopt(own: np.ndarray) -> np.ndarray:
    """The paper's -gamma * omega, with omega = -sign(mean) and gamma = 1."""
    return np.sign(own.mean(axis=0))


def min_max(own: np.ndarray) -> np.ndarray:
    """As far along the deviation as keeps it within the models' diameter of each of them."""
    mean, theta = own.mean(axis=0), own.std(axis=0)
    offsets = own - mean
    # |gamma * theta - offset|^2 <= diameter^2 is a quadratic in gamma for each model.
    a, b = theta @ theta, offsets @ theta
    slack = squared_distances(own).max() - np.square(offsets).sum(axis=1)
    return mean + ((b + np.sqrt(b * b + a * slack)) / a).min() * theta if a > 0 else mean


def min_sum(own: np.ndarray) -> np.ndarray:
    """As far along the deviation as keeps its sum of squared distances within any model's."""
    mean, theta = own.mean(axis=0), own.std(axis=0)
    # That sum grows with the distance from the mean alone, so the farthest model sets the limit.
    a, limit = theta @ theta, np.square(own - mean).sum(axis=1).max()
    return mean + np.sqrt(limit / a) * theta if a > 0 else mean


def most_extreme(models: np.ndarray) -> int:
    """The model that lies farthest out along the direction of greatest variance."""
    centred = models.astype(np.float64) - models.mean(axis=0)
    return int(np.abs(np.linalg.eigh(centred @ centred.T)[1][:, -1]).argmax())


_FORGERIES = {"lie": lie, "statopt": statopt, "min-max": min_max, "min-sum": min_sum}
_FACTORS = {"norm-x100": 100, "norm-x0.01": 0.01}


class Attack:
    """One attack through one training run."""

    def __init__(self, name: str, count: int) -> None:
        assert name in ALL or count == 0
        self.name, self.count = name, count
        self._mimicked: int | None = None

    def updates(self, models: np.ndarray, start: np.ndarray, sends: str) -> np.ndarray:
        """What all clients send, having trained `models` from `start`."""
        sent = models - start if sends == "deltas" else models.copy()
        own, honest, forged = models[: self.count], models[self.count :], sent[: self.count]
        if self.name in _FORGERIES:
            forged[:] = _FORGERIES[self.name](own) - (start if sends == "deltas" else 0)
        elif self.name == "mimic":
            if self._mimicked is None:
                self._mimicked = self.count + most_extreme(honest)
            forged[:] = sent[self._mimicked]
        elif self.name in _FACTORS:
            forged *= _FACTORS[self.name]
        elif self.name in ("push", "hard-push"):
            step = honest.mean(axis=0) - start
            lengths = np.linalg.norm(forged if self.name == "push" else own, axis=1, keepdims=True)
            forged -= 0.1 * lengths * (step / (np.linalg.norm(step) or 1))
        return sent
