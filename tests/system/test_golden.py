"""What each released format version stored opens whole, and verifies. Newer ones are named."""

import json
import shutil
import sqlite3
from contextlib import closing

import pytest
from harness import ROOT, UPDATES, eventually
from test_tampering import edit

KEY = "--key", "m0.key"


@pytest.fixture(params=[path.parent.name for path in ROOT.glob("tests/golden/*/expected.json")])
def golden(request, make_board):
    board = make_board()
    shutil.rmtree(board.dir)
    shutil.copytree(ROOT / "tests/golden" / request.param, board.folder, dirs_exist_ok=True)
    board.expected = json.loads((board.folder / "expected.json").read_text())
    return board


def says_all_of(rounds, expected):
    """A later verdict may say more."""
    return [now | then for now, then in zip(rounds, expected, strict=True)] == rounds


def test_the_board_has_every_kind_of_entry_and_gives_the_same_verdicts_and_models(golden):
    entries = json.loads(golden.start().get("/v1/entries?count=256"))["entries"]
    assert len({entry["kind"] for entry in entries}) == 8
    assert says_all_of(golden.json("audit")["rounds"], golden.expected["audit"])
    for task, model in golden.expected["models"].items():
        assert golden.model(task, 1, *KEY).tolist() == model


def test_bundles_and_receipts_verify_offline(golden):
    ended = [one for one in golden.expected["audit"] if "outcome" in one]
    assert len(ended) == len(list(golden.folder.glob("bundles/*"))) > 0
    for one in ended:
        verdict = golden.json("verify", "--bundle", f"bundles/{one['task']}.{one['round']}")
        assert says_all_of(verdict["rounds"], [one])
    for receipt in "last.receipt", "open.receipt":
        golden.run("verify", "--receipt", receipt)


def test_the_open_round_ends_with_the_stored_keys_opening_and_mirror(golden):
    mirror = golden.start().sibling("mirror")
    mirror.command = "mirror"
    mirror.start("--board", golden.url)
    golden.submit("open", 1, UPDATES[0])
    assert golden.model("open", 1) == pytest.approx(UPDATES[0], abs=1e-5)
    golden.run("verify", "open", 1, "--receipt", "open.receipt")
    golden.manage("member", "add", "open", "m2.key.pub")
    eventually(lambda: mirror.size("/v1/cosigned") == golden.size())
    mirror.run("audit")


def test_a_newer_version_of_each_format_asks_for_an_upgrade(golden):
    def change(name, old, new):
        path = golden.folder / name
        path.write_bytes(path.read_bytes().replace(old, new, 1))

    change("bundles/default.1", b"RBKBUNDL\1", b"RBKBUNDL\xff")
    change("m0.key", b"key 1", b"key 9")
    said = [
        golden.run("verify", "--bundle", "bundles/default.1", status=1),
        golden.run("verify", "all", *KEY, status=2),
    ]
    edit(golden.start(), "entries", 5, 0, bits=0xFE)
    said.append(golden.run("audit", status=1))
    golden.stop()
    with closing(sqlite3.connect(golden.dir / "board.db")) as db:
        db.execute("PRAGMA user_version = 255")
    said.append(golden.run("serve", "board", "--listen", "127.0.0.1:0", status=2))
    assert all("upgrade Roundbook" in one.stderr for one in said), said
