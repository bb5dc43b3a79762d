"""What a board gains by showing a second ledger: neither an update nor a verdict."""

import re
import shutil

import pytest
from harness import UPDATES, eventually


def fork(board, *flags):
    """Two members submit. Then the board takes the third's update, and its twin another."""
    board.task("t", UPDATES[0], 3, "--select", "all", *flags)
    board.open("t")
    for member in 0, 1:
        board.submit("t", member, UPDATES[member])
    board.stop()
    twin = board.clone("twin")
    board.start().submit("t", 2, UPDATES[2], "--receipt", "receipt")
    twin.start().submit("t", 2, UPDATES[0])
    for side in board, twin:
        eventually(lambda side=side: side.round("t", 1)["state"] != "open")
    return twin


def test_an_aggregator_answers_one_side_only(board):
    key = board.key("aggregator")
    twin = fork(board, "--aggregator", key + ".pub")
    prove = "aggregate", "t", "--key", key, "--once"
    board.run(*prove)
    (answered,) = board.folder.glob("state/roundbook/*.answered")
    memory = board.folder / "twin.state/roundbook"
    shutil.rmtree(memory)
    memory.mkdir()
    shutil.copy(answered, memory)
    assert "two sets of submissions" in twin.run(*prove, status=1).stderr
    twin.variables |= {"XDG_STATE_HOME": "", "HOME": ""}
    assert "must remember" in twin.run(*prove, status=2).stderr
    assert twin.round("t", 1)["state"] == "finalized"


def test_an_aggregator_waits_for_the_quorum(make_board):
    board = make_board()
    mirror = board.mirror("copy")
    board.require("all", [mirror.line])
    key = board.key("aggregator")
    board.start().task("t", UPDATES[0], 3, "--aggregator", key + ".pub")
    board.play("t", UPDATES)
    eventually(lambda: board.round("t", 1)["state"] == "finalized")
    prove = "aggregate", "t", "--key", key, "--once"
    assert "cosigners are behind" in board.run(*prove, status=1).stderr
    mirror.start("--board", board.url)
    board.run(*prove, "--retry-for", "2m")


def test_a_receipt_exposes_the_side_that_dropped_it(board):
    twin = fork(board)
    twin.model("t", 1)
    twin.run("export", "t", 1, "-o", "bundle")
    for words in ("t", 1), ("--bundle", "bundle"):
        twin.run("verify", *words)
        verdict = twin.json("verify", *words, "--receipt", "receipt", status=1)
        assert verdict["failed_check"] == "history"
    assert board.json("verify", "--bundle", "bundle", status=1)["error"]["code"] == "forked"
    board.model("t", 1)
    board.run("verify", "t", 1, "--receipt", "receipt")
    board.open("t")
    (board.folder / "late").write_bytes(board.get("/v1/entries/6/receipt"))
    twin.run("verify", "--bundle", "bundle", "--receipt", "late", status=1)


def test_an_old_bundle_is_no_shrunken_ledger(finished):
    finished.run("export", "t", 1, "-o", "bundle")
    finished.open("t")
    finished.run("status")
    finished.run("verify", "--bundle", "bundle")
    for entry, status in (4, 0), (9, 1):
        (finished.folder / "late").write_bytes(finished.get(f"/v1/entries/{entry}/receipt"))
        said = finished.run("verify", "--bundle", "bundle", "--receipt", "late", status=status)
    assert "it is older" in said.stderr


@pytest.mark.parametrize("pinned", [True, False])
def test_a_member_seals_nothing_on_the_boards_word_alone(make_board, pinned):
    board, other = make_board(), make_board()
    board.require("all", [board.mirror("absent").line])
    board.start().task("t", UPDATES[0], 3)
    board.open("t")
    line = re.compile("#roundbook-manager .*\n")
    wanted = line.search(other.trust.read_text())[0] * pinned
    board.trust.write_text(line.sub(wanted, board.trust.read_text()))
    refused = board.submit("t", 0, UPDATES[0], status=1)
    assert ("manager is not the one" if pinned else "cosigners are behind") in refused.stderr
    assert board.size() == 4


def test_the_operator_need_never_hold_the_managers_key(make_board):
    board = make_board()
    shutil.rmtree(board.dir)
    board.run("init", "board", "--manager", board.key("boss") + ".pub")
    assert not (board.dir / "manager.key").exists()
    like = board.file(UPDATES[0])
    board.start().run("task", "create", "t", "--like", like, "--key", board.key("boss"))
