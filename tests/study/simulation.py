"""Federated training under one attack, by many rules in step.

Every rule sees the same first model and the same batches, so their differences are not sampling
noise. Rules often agree to the bit for many rounds, and those that hold the same model share its
training and its encoding.
"""

from collections import defaultdict
from collections.abc import Sequence
from typing import TypedDict

import native
import numpy as np
from attacks import Attack, flipped_classes
from federations import Federation
from rules import Rule, Submissions

ROUNDS = 30
STEPS = 10

Lesson = tuple[np.ndarray, np.ndarray]  # one client's batches and labels for one round


class Outcome(TypedDict):
    accuracy: list[float]  # of the last model, on each client's test samples
    detection: float | None  # how often "selected" meant "honest", over clients and rounds
    models: int  # rounds that gave a model


class Simulation:
    def __init__(self, federation: Federation, seed: int, rounds: int = ROUNDS) -> None:
        rng = np.random.default_rng([seed, 1])
        self.federation = federation
        self.network = native.Network(federation.sizes)
        self.first_model = self.network.initial_model(rng)
        self.flipped = flipped_classes(federation.sizes[-1], rng).astype(np.int32)
        self.schedule = [self._draw_lessons(rng) for _ in range(rounds)]
        self.tests = [(native.in_batches(test.x), test.y) for test in federation.test]

    def _draw_lessons(self, rng: np.random.Generator) -> list[Lesson]:
        drawn = [
            samples[np.resize(rng.permutation(len(samples)), STEPS * native.BATCH)]
            for samples in self.federation.train
        ]
        return [(native.in_batches(samples.x), samples.y.astype(np.int32)) for samples in drawn]

    def _train(self, start: np.ndarray, lessons: list[Lesson], attack: Attack) -> np.ndarray:
        models = np.tile(start, (len(lessons), 1))
        for client, (batches, labels) in enumerate(lessons):
            if attack.name == "label-flip" and client < attack.count:
                labels = self.flipped[labels]
            self.network.train(models[client], batches, labels, self.federation.rate)
        return models

    def _accuracy(self, model: np.ndarray) -> list[float]:
        return [
            float((self.network.predict(model, x)[: len(y)] == y).mean()) for x, y in self.tests
        ]

    @np.errstate(all="ignore")  # A successful attack overflows the model.
    def run(self, attack: Attack, rules: Sequence[Rule]) -> dict[str, Outcome]:
        honest = np.arange(len(self.tests)) >= attack.count
        current = dict.fromkeys(rules, self.first_model)
        detections: dict[Rule, list[float]] = defaultdict(list)
        models = dict.fromkeys(rules, 0)
        for lessons in self.schedule:
            for group in _in_agreement(current):
                start, sends = current[group[0]], group[0].sends
                updates = attack.updates(self._train(start, lessons, attack), start, sends)
                submissions = Submissions(updates, attack.count)
                for rule in group:
                    result, selected = submissions.aggregate(rule)
                    if selected is not None:
                        detections[rule].append((selected == honest).mean())
                    if result is not None:
                        current[rule] = start + result if sends == "deltas" else result.copy()
                        models[rule] += 1
        return {
            str(rule): Outcome(
                accuracy=self._accuracy(current[rule]),
                detection=float(np.mean(detections[rule])) if rule in detections else None,
                models=models[rule],
            )
            for rule in rules
        }


def _in_agreement(current: dict[Rule, np.ndarray]) -> list[list[Rule]]:
    groups = defaultdict(list)
    for rule, model in current.items():
        groups[rule.sends, model.tobytes()].append(rule)
    return list(groups.values())
