"""A training run on a task: from an agreed first model, through the verified rounds.

The task's description names the first model by its hash, and says whether members send weights or
deltas. Both are on the ledger, so no two members can be told different things.
"""

import hashlib
import json
import re
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from .client import Client, Json
from .errors import BadInput, NoModel, VerificationFailed

Arrays = dict[str, NDArray[Any]]
Sends = Literal["weights", "deltas"]


def fingerprint(model: Arrays) -> str:
    digest = hashlib.sha256()
    for name in sorted(model):
        array = model[name]
        digest.update(json.dumps([name, array.dtype.name, array.shape]).encode())
        digest.update(array.astype(array.dtype.newbyteorder("<"), copy=False).tobytes())
    return digest.hexdigest()


def describe(first: Arrays, sends: Sends) -> str:
    """The description for a task that trains from this model."""
    if sends not in ("weights", "deltas"):
        raise BadInput(f'members send "weights" or "deltas", not {sends!r}', "bad_policy")
    return f"sends={sends} start={fingerprint(first)}"


class Training:
    """`model` is the task's first, which is checked against the ledger. Or else it is one that the
    caller has kept from an earlier `Training`, after so many `rounds`."""

    def __init__(self, client: Client, task: str, model: Arrays, rounds: int | None = None) -> None:
        status = client.status(task)
        terms = re.fullmatch(r"sends=(weights|deltas) start=([0-9a-f]{64})", status["description"])
        if terms is None:
            raise BadInput(
                f'task "{task}" does not name a first model; let the strategy create the task',
                "no_first_model",
            )
        if rounds is None and fingerprint(model) != terms[2]:
            raise VerificationFailed(
                f'this is not the first model that task "{task}" names; start from that one, or '
                "use a new task",
                "altered_model",
            )
        self.client, self.task, self.model, self.rounds = client, task, dict(model), rounds or 0
        self.sends = terms[1]
        self.shared: list[str] = [tensor["name"] for tensor in status["tensors"]]

    def latest_round(self) -> Json:
        return dict(
            self.client.status(self.task).get("latest_round", {"round": 0, "state": "complete"})
        )

    def advance(self, rounds: int) -> None:
        """Waits for each round up to that one, verifies it, and takes its step."""
        for number in range(self.rounds + 1, rounds + 1):
            try:
                step = self.client.model(self.task, number)
            except NoModel:
                step = {}
            for name, array in step.items():
                self.model[name] = (
                    np.asarray(self.model[name] + array) if self.sends == "deltas" else array
                )
            self.rounds = number

    def check(self, offered: Arrays) -> None:
        """That a model which someone hands out is, to the bit, the verified one."""
        for name in self.shared:
            if name not in offered or not np.array_equal(offered[name], self.model[name]):
                raise VerificationFailed(
                    f'tensor "{name}" of the model that was handed out is not that of task '
                    f'"{self.task}" after {self.rounds} verified rounds; do not trust this server',
                    "altered_model",
                )

    def submit(self, trained: Arrays) -> str:
        """To the next round. Tensors that the task leaves out become this member's own."""
        update = dict(trained)
        for name in self.shared:
            if (
                self.sends == "deltas"
                and name in trained
                and trained[name].shape == self.model[name].shape
            ):
                update[name] = np.asarray(trained[name].astype(np.float64) - self.model[name])
        receipt = self.client.submit(self.task, update, round=self.rounds + 1)
        self.model |= {name: array for name, array in trained.items() if name not in self.shared}
        return receipt
