"""The Python package, against a real board."""

import os
import signal
import threading

import numpy as np
import pytest
import roundbook
from harness import UPDATES
from reference import median_model
from roundbook.training import Training, describe


def start(clients, like, **options):
    manager, *members = clients
    manager.create_task("t", like, **options)
    manager.add_members("t", [member.key for member in members])
    return manager.open_round("t", 600), members


def test_a_round_gives_the_rules_model_and_the_callers_own_counter(clients, tmp_path):
    states = [{"w": np.array(w), "steps": np.array(7 + i)} for i, w in enumerate(UPDATES)]
    number, members = start(clients, states[0], input_proofs=True, k1=1.5)
    for member, state in zip(members, states, strict=True):
        receipt = member.submit("t", state, round=member.wait_for_round("t"))
    model = members[1].model("t", number, like=states[1])
    assert np.array_equal(model["w"], median_model(UPDATES, [0, 1, 2]))
    assert model["steps"] is states[1]["steps"] and list(members[0].model("t", 1)) == ["w"]

    (tmp_path / "receipt").write_text(receipt)
    members[0].export("t", 1, tmp_path / "bundle")
    auditor = clients[0]
    verdicts = [
        auditor.verify("t"),
        auditor.audit(),
        auditor.verify_bundle(tmp_path / "bundle"),
        auditor.verify_receipt(tmp_path / "receipt"),
    ]
    assert [verdict["verdict"] for verdict in verdicts] == ["verified"] * 4


def test_any_memory_layout_gives_the_same_vector(clients):
    plain = {"a": np.arange(6.0).reshape(2, 3), "b": np.float32(2), "c": np.zeros((0, 2), "f2")}
    number, members = start(clients, plain, select="all", norms="own")
    strided = np.repeat(plain["a"], 2, axis=1)[:, ::2]
    for member, a in zip(
        members, [np.asfortranarray(plain["a"]), plain["a"].astype(">f2"), strided], strict=True
    ):
        member.submit("t", {"c": plain["c"], "b": 2.0, "a": a}, round=number)
    for name, array in members[0].model("t", number).items():
        assert (array.shape, array.dtype) == (plain[name].shape, plain[name].dtype)
        assert np.allclose(array, plain[name], atol=1e-5)


def test_each_failure_has_its_own_exception(board, clients):
    state = {"w": np.ones(2)}
    number, (member, *others) = start(clients, state, min_selected=4)
    for update, said in [
        ({"w": [1, np.nan]}, "NaN at index"),
        ({"w": np.ones(3)}, r"shape \(3,\)"),
        ([1.0], "state_dict"),
        ({"w\0": [1.0]}, "NUL"),
    ]:
        with pytest.raises(roundbook.BadInput, match=said):
            member.submit("t", update, round=number)
    with pytest.warns(roundbook.RoundbookWarning, match="rounds to zero"):
        member.submit("t", {"w": [1e-200, 1e-200]}, round=number)
    with pytest.raises(roundbook.Refused) as refused:
        member.submit("t", state, round=number)
    assert refused.value.code == "already_submitted"
    with pytest.raises(roundbook.NotReady):
        member.model("t", number, timeout=0.05)
    for other in others:
        other.submit("t", state, round=number)
    with pytest.raises(roundbook.NoModel):
        member.model("t", number)
    clients[0].open_round("t", 600)
    with pytest.raises(roundbook.Refused, match="round 1 .* closed"):
        member.submit("t", state, round=number)
    board.stop()
    with pytest.raises(roundbook.Unreachable):
        member.status()


def test_an_altered_model_is_never_returned(board, clients):
    number, members = start(clients, {"w": UPDATES[0]})
    for member, w in zip(members, UPDATES, strict=True):
        member.submit("t", {"w": w}, round=number)
    members[0].model("t", number)
    (path,) = board.dir.glob("models/*/*")
    path.write_bytes(b"\1\2" + path.read_bytes()[2:])
    with pytest.raises(roundbook.VerificationFailed) as failure:
        members[0].model("t", number)
    assert failure.value.verdict["failed_check"] == "model"


def test_waiting_lets_other_threads_run_and_answers_ctrl_c(clients):
    number, members = start(clients, {"w": UPDATES[0]})
    previous = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            threading.Timer(0.3, os.kill, [os.getpid(), signal.SIGINT]).start()
            members[0].model("t", number)
    finally:
        signal.signal(signal.SIGINT, previous)
    assert members[0].status("t")["latest_round"]["state"] == "open"


@pytest.mark.parametrize("sends", ["weights", "deltas"])
def test_a_latecomer_reaches_the_same_model_and_no_other_passes(clients, sends):
    first = {"w": np.array([1, 2], "f4"), "own": np.array(0)}
    _, members = start(clients, first, description=describe(first, sends))
    runs = [Training(member, "t", first) for member in members]
    for number in (1, 2):
        for i, run in enumerate(runs):
            run.submit({"w": run.model["w"] + np.float32(0.5), "own": np.array(i)})
        for run in runs:
            run.advance(number)
        clients[0].open_round("t", 600)
    late = Training(clients[0], "t", first)
    late.advance(2)
    late.check(runs[2].model)
    assert np.allclose(late.model["w"], [2, 3], atol=1e-5) and runs[2].model["own"] == 2
    with pytest.raises(roundbook.VerificationFailed):
        late.check({"w": np.nextafter(late.model["w"], np.float32(9))})
    with pytest.raises(roundbook.VerificationFailed):
        Training(clients[0], "t", late.model)


def test_a_missing_task_name_is_bad_input(clients, tmp_path):
    manager = clients[0]
    for call in [
        lambda: manager.model(None, 1),
        lambda: manager.model(None, 1, timeout=0),
        lambda: manager.wait_for_round(None),
        lambda: manager.verify(None),
        lambda: manager.export(None, 1, tmp_path / "bundle"),
        lambda: manager.open_round(None, 5),
        lambda: manager.create_task(None, {"w": np.ones(2)}),
        lambda: manager.add_members(None, [clients[1].key]),
        lambda: manager.submit(None, {"w": np.ones(2)}, round=1),
        lambda: manager.aggregate(None),
    ]:
        with pytest.raises(roundbook.BadInput, match="no task"):
            call()


def test_a_manager_verifies_without_the_members_model(board, clients):
    board.task("t", [1, 2], 2, "--release", "members")
    board.play("t", [[1, 2], [1, 2]])
    clients[1].model("t", 1)
    for client, seen in (clients[0], False), (clients[1], True):
        assert ("model_hash" in client.verify("t", 1)["rounds"][0]) == seen
