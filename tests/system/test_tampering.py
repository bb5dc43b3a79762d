"""Changed files and changed databases never verify."""

import shutil
import sqlite3
from contextlib import closing

import pytest
from harness import UPDATES

# Entries: 0 genesis, 1 task, 2 roster, 3 open, 4 to 6 submissions, 7 finalize, 8 result.
EDITS = [
    ("entries", 5, 45, "chain"),
    ("entries", 8, -1, "tree"),
    ("entries", 4, 0, "records"),
    ("entries", 5, None, "records"),
    ("entries", 8, None, "records"),
    ("bodies", 1, 50, "bodies"),
    ("bodies", 5, 100, "bodies"),
    ("bodies", 8, -1, "bodies"),
    ("bodies", 4, None, "bodies"),
]


def flipped(data, at, bits=1):
    changed = bytearray(data)
    changed[at] ^= bits
    return bytes(changed)


def edit(board, table, position, at, bits=1):
    column = "record" if table == "entries" else "body"
    with closing(sqlite3.connect(board.dir / "board.db")) as db, db:
        db.execute(f"DROP TRIGGER {table}_never_change")
        db.execute(f"DROP TRIGGER {table}_never_leave")
        where = f"WHERE position = {position}"
        if at is None:
            db.execute(f"DELETE FROM {table} {where}")
        else:
            (old,) = db.execute(f"SELECT {column} FROM {table} {where}").fetchone()
            db.execute(f"UPDATE {table} SET {column} = ? {where}", [flipped(old, at, bits)])


@pytest.mark.parametrize(("table", "position", "at", "check"), EDITS)
def test_an_edited_database_fails_the_named_check(finished, table, position, at, check):
    edit(finished, table, position, at)
    for words in ("verify", "t", 1), ("audit",):
        assert finished.json(*words, status=1)["failed_check"] == check
    assert f"({check}) failed" in finished.run("model", "t", 1, "-o", "x.npy", status=1).stderr
    assert not (finished.folder / "x.npy").exists()


@pytest.mark.parametrize(("table", "position", "at"), [edit[:3] for edit in EDITS[:6]])
def test_a_board_does_not_sign_an_edited_database(finished, table, position, at):
    finished.stop()
    edit(finished, table, position, at)
    refused = finished.run("serve", "board", "--listen", "127.0.0.1:0", status=None)
    assert refused.returncode != 0
    assert "fails its check at entry" in refused.stderr or "refusing to sign" in refused.stderr


@pytest.mark.parametrize(
    "statement",
    [
        "DELETE FROM entries",
        "UPDATE bodies SET body = x'00'",
        "REPLACE INTO entries VALUES (0, x'00')",
    ],
)
def test_the_database_itself_refuses_edits(make_board, statement):
    path = make_board().dir / "board.db"
    with closing(sqlite3.connect(path)) as db, pytest.raises(sqlite3.Error, match="append-only"):
        db.execute(statement)


def test_a_changed_or_missing_model_fails(finished):
    (path,) = finished.dir.glob("models/*/*")
    path.write_bytes(flipped(path.read_bytes(), 0))
    assert finished.json("verify", "t", 1, status=1)["failed_check"] == "model"
    path.unlink()
    assert finished.json("verify", "t", 1, status=1)["failed_check"] == "model"


def test_a_bundle_verifies_offline_and_a_changed_one_names_a_check(finished, make_board):
    finished.run("export", "t", 1, "-o", "good")
    finished.stop()
    assert finished.json("verify", "--bundle", "good")["verdict"] == "verified"
    good = (finished.folder / "good").read_bytes()
    changed = [flipped(good, at) for at in range(0, len(good), 211)] + [good[:-1], good + b"\0"]
    for bundle in changed:
        (finished.folder / "bad").write_bytes(bundle)
        assert " failed" in finished.run("verify", "--bundle", "bad", status=1).stderr
    other = make_board().dir / "trust.txt"
    verdict = finished.json("verify", "--bundle", "good", "--trust", other, status=1)
    assert verdict["error"]["code"] == "untrusted_board"


def test_a_stale_copy_refuses_to_sign_and_clients_notice_one_that_does(finished):
    board = finished
    board.stop()
    shutil.copytree(board.dir, board.folder / "old")
    board.start().open("t")
    board.submit("t", 0, UPDATES[0])
    board.stop()
    shutil.copy(board.folder / "old/board.db", board.dir)
    assert "refusing to sign" in board.run("serve", "board", status=1).stderr

    shutil.copy(board.folder / "old/checkpoint", board.dir)
    board.start()
    assert board.json("verify", "t", status=1)["error"]["code"] == "shrunk"
    (board.folder / "state").rename(board.folder / "aside")
    board.play("t", UPDATES)
    shutil.rmtree(board.folder / "state")
    (board.folder / "aside").rename(board.folder / "state")
    assert board.json("verify", "t", status=1)["error"]["code"] == "forked"
