"""Roundbook in a Flower app, through the Message API. Two lines change:

    strategy = RoundbookStrategy()          # instead of FedAvg()
    app = ClientApp(mods=[roundbook_mod])

Updates then go to the board, and never through the Flower server. Each node verifies every round
itself, and refuses any model but the verified one.
"""

import os
from collections.abc import Callable, Iterable, Mapping
from logging import WARNING
from pathlib import Path
from typing import Any, cast

from flwr.app import (
    Array,
    ArrayRecord,
    ConfigRecord,
    Context,
    Error,
    Message,
    MessageType,
    MetricRecord,
    RecordDict,
)
from flwr.common.logger import log
from flwr.serverapp import Grid
from flwr.serverapp.strategy import FedAvg

from .client import Client, Duration
from .errors import BadInput, Refused, RoundbookError
from .key import Key, PathLike
from .training import Arrays, Sends, Training, describe

__all__ = ["RoundbookStrategy", "roundbook_mod"]

DEFAULT_POLICY = {"select": "all", "norms": "median"}
"""With deltas, what the poisoning study supports best."""

_FIRST_MODEL = "roundbook.first-model"  # in a message, for a node that has not seen it
_MODEL, _PLACE = "roundbook.model", "roundbook.place"  # in a node's state
_REFUSED = 100  # an error code of Flower's that its framework leaves free


def _arrays(record: ArrayRecord) -> Arrays:
    return {name: array.numpy() for name, array in record.items()}


def _record(arrays: Arrays) -> ArrayRecord:
    return ArrayRecord({name: Array(array) for name, array in arrays.items()})


def _required(given: Any, name: str, how: str) -> Any:
    value = given or os.environ.get(name)
    if not value:
        raise BadInput(f"Roundbook needs {how}, or ${name}", "not_configured")
    return value


class RoundbookStrategy(FedAvg):
    """Opens a round on the board for each of Flower's, and takes its verified model.

    It creates the task from the first model if there is none, and admits `members`: keys, .pub
    files, or one folder of those. `task`, `key` (the manager's) and `members` default to
    $ROUNDBOOK_TASK, $ROUNDBOOK_MANAGER_KEY and $ROUNDBOOK_MEMBERS. Other keywords go to `FedAvg`.
    """

    def __init__(
        self,
        task: str | None = None,
        *,
        key: Key | PathLike | None = None,
        members: Iterable[Key | PathLike] | PathLike | None = None,
        board: str | None = None,
        trust: PathLike | None = None,
        sends: Sends = "deltas",
        policy: Mapping[str, str | float | bool] | None = None,
        exclude: Iterable[str] = ("*running_mean", "*running_var"),
        aggregator: Key | PathLike | None = None,
        round_duration: Duration = 600,
        **options: Any,
    ) -> None:
        super().__init__(**options)
        self.task: str = _required(task, "ROUNDBOOK_TASK", "RoundbookStrategy(task=NAME)")
        key = _required(key, "ROUNDBOOK_MANAGER_KEY", "RoundbookStrategy(key=FILE)")
        self.client = Client(board, trust, key=key)
        self.round_duration = round_duration
        self._members = members or os.environ.get("ROUNDBOOK_MEMBERS", ())
        self._sends = sends
        self._terms: dict[str, Any] = {"exclude": exclude, "aggregator": aggregator}
        self._terms |= {**(DEFAULT_POLICY if sends == "deltas" else {}), **(policy or {})}
        self._first = ArrayRecord()
        self._training: Training | None = None
        self._in_step: set[int] = set()  # nodes that have the first model

    def _admit_members(self) -> None:
        members = self._members
        if isinstance(members, str | os.PathLike):
            members = sorted(Path(members).glob("*.pub")) if Path(members).is_dir() else [members]
        keys = [key if isinstance(key, Key) else Key.load_public(key) for key in members]
        roster = self.client.status(self.task)["roster"]
        if new := [key for key in keys if key.public not in roster]:
            self.client.add_members(self.task, new)

    def _begin(self, first: ArrayRecord) -> Training:
        arrays = _arrays(first)
        description = describe(arrays, self._sends)
        if all(task["task"] != self.task for task in self.client.status()["tasks"]):
            self.client.create_task(self.task, arrays, description=description, **self._terms)
        training = Training(self.client, self.task, arrays)
        if training.sends != self._sends:
            raise BadInput(f'the members of task "{self.task}" send {training.sends}', "bad_policy")
        self._admit_members()
        self._first = first
        return training

    def _addressed(self, messages: Iterable[Message]) -> list[Message]:
        addressed = list(messages)
        for message in addressed:
            if (
                self._training
                and self._training.rounds
                and message.metadata.dst_node_id not in self._in_step
            ):
                message.content = RecordDict({**message.content, _FIRST_MODEL: self._first})
        return addressed

    def configure_train(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        training = self._training = self._training or self._begin(arrays)
        latest = training.latest_round()
        is_open = latest["state"] == "open"
        training.advance(latest["round"] - is_open)
        # Sampling waits for nodes to connect, which must not use up the round.
        messages = self._addressed(
            super().configure_train(server_round, _record(training.model), config, grid)
        )
        if not is_open:
            self.client.open_round(self.task, self.round_duration)
        return messages

    def configure_evaluate(
        self, server_round: int, arrays: ArrayRecord, config: ConfigRecord, grid: Grid
    ) -> Iterable[Message]:
        return self._addressed(super().configure_evaluate(server_round, arrays, config, grid))

    def aggregate_train(
        self, server_round: int, replies: Iterable[Message]
    ) -> tuple[ArrayRecord | None, MetricRecord | None]:
        assert self._training is not None
        contents, reasons = [], []
        self._in_step.clear()
        for reply in replies:
            if reply.has_error():
                reasons.append(f"node {reply.metadata.src_node_id}: {reply.error.reason}")
            elif reply.content.array_records:
                reasons.append(
                    f"node {reply.metadata.src_node_id} lacks roundbook_mod, and was ignored"
                )
            else:
                contents.append(reply.content)
                self._in_step.add(reply.metadata.src_node_id)
        if reasons and not contents:
            raise Refused(f"no node submitted to the round; {'; '.join(reasons)}", "no_submissions")
        for reason in reasons:
            log(WARNING, "%s", reason)
        self._training.advance(self._training.rounds + 1)
        measured = [
            c for c in contents if any(self.weighted_by_key in m for m in c.metric_records.values())
        ]
        metrics = self.train_metrics_aggr_fn(measured, self.weighted_by_key) if measured else None
        return _record(self._training.model), metrics


def _only_model(content: RecordDict) -> str:
    if len(content.array_records) != 1:
        raise BadInput(
            f"Roundbook needs one ArrayRecord in a message, not {len(content.array_records)}",
            "bad_message",
        )
    return next(iter(content.array_records))


def _resume(context: Context, first: ArrayRecord) -> Training:
    """From the node's own settings and state. The server has no say in either."""

    def setting(name: str) -> Any:
        return context.node_config.get(f"roundbook-{name}")

    task = _required(setting("task"), "ROUNDBOOK_TASK", "the node config roundbook-task")
    key = _required(setting("key"), "ROUNDBOOK_KEY", "the node config roundbook-key")
    client = Client(setting("board"), setting("trust"), key=key)
    if _PLACE not in context.state:
        return Training(client, task, _arrays(first))
    rounds = cast(int, context.state.config_records[_PLACE]["rounds"])
    return Training(client, task, _arrays(context.state.array_records[_MODEL]), rounds)


def _keep(context: Context, training: Training) -> None:
    context.state[_MODEL] = _record(training.model)
    context.state[_PLACE] = ConfigRecord({"rounds": training.rounds})


def _take_part(
    message: Message,
    context: Context,
    call_next: Callable[[Message, Context], Message],
    trains: bool,
) -> Message:
    first = cast(ArrayRecord | None, message.content.pop(_FIRST_MODEL, None))
    name = _only_model(message.content)
    offered = message.content.array_records[name]
    training = _resume(context, offered if first is None else first)
    latest = training.latest_round()
    if trains and latest["state"] != "open":
        raise Refused(f'task "{training.task}" has no open round to train for', "round_closed")
    training.advance(latest["round"] - (latest["state"] in ("open", "finalized")))
    _keep(context, training)
    training.check(_arrays(offered))
    message.content[name] = _record(training.model)

    reply = call_next(message, context)
    if trains and not reply.has_error():
        name = _only_model(reply.content)
        training.submit(_arrays(reply.content.array_records[name]))
        del reply.content[name]
        _keep(context, training)
    return reply


def roundbook_mod(
    message: Message, context: Context, call_next: Callable[[Message, Context], Message]
) -> Message:
    """Checks the model in each train and evaluate message, and sends a trained one to the board.

    It reads roundbook-task, -key, -board and -trust from the node's config, or else
    $ROUNDBOOK_TASK, $ROUNDBOOK_KEY, $ROUNDBOOK_BOARD and $ROUNDBOOK_TRUST. List it first, so that
    other mods see the verified model and their changes reach the board.
    """
    kind = message.metadata.message_type.split(".")[0]
    if kind not in (MessageType.TRAIN, MessageType.EVALUATE):
        return call_next(message, context)
    try:
        return _take_part(message, context, call_next, kind == MessageType.TRAIN)
    except RoundbookError as error:
        log(WARNING, "Roundbook: %s", error)
        return Message(Error(_REFUSED, f"Roundbook ({error.code}): {error}"), reply_to=message)
