"""The rules under test: the library's policies, and three baselines in floating point."""

import functools
from typing import NamedTuple

import native
import numpy as np
from attacks import squared_distances

SENDS = ("weights", "deltas")
SELECTORS = ("all", "static", "mean", "intermeans", "auto")
NORMS = ("own", "clip", "median")
BASELINES = ("FedAvg", "Median", "Krum")


class Rule(NamedTuple):
    sends: str
    method: str  # a selector or a baseline
    norms: str = ""

    def __str__(self) -> str:
        return " ".join(self).strip()


POLICIES = [Rule(s, select, norms) for s in SENDS for select in SELECTORS for norms in NORMS]
RULES = POLICIES + [Rule(sends, baseline) for sends in SENDS for baseline in BASELINES]


def krum(updates: np.ndarray, attackers: int) -> np.ndarray:
    """The update that is closest to its n - attackers - 2 nearest neighbours."""
    neighbours = max(len(updates) - attackers - 2, 1)
    nearest = np.sort(squared_distances(updates), axis=1)[:, 1 : neighbours + 1]
    return updates[nearest.sum(axis=1).argmin()]


class Submissions:
    """One round's updates, encoded once however many rules look at them."""

    def __init__(self, updates: np.ndarray, attackers: int) -> None:
        self.updates, self.attackers = updates, attackers

    @functools.cached_property
    def _encoded(self) -> native.Encoded:
        return native.encode(self.updates)

    def aggregate(self, rule: Rule) -> tuple[np.ndarray | None, np.ndarray | None]:
        """The aggregate, if any, and who was selected, if the rule selects."""
        if rule.method in SELECTORS:
            return native.aggregate(self._encoded, rule.method, rule.norms)
        # The library refuses an update that has overflowed, so the baselines are spared it too.
        finite = self.updates[np.isfinite(self.updates).all(axis=1)]
        if not len(finite):
            return None, None
        if rule.method == "FedAvg":
            return finite.mean(axis=0), None
        if rule.method == "Median":
            return np.median(finite, axis=0), None
        return krum(finite, self.attackers), None
