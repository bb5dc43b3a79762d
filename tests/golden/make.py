"""make.py FOLDER: stores a board, a mirror, bundles, receipts and keys with today's program.

Each format version gets a folder here once, and that folder never changes: test_golden.py shows
that every later program still reads it. The keys protect nothing.
"""

import json
import shutil
import sys
import tempfile
from pathlib import Path

from harness import Board, eventually

UPDATES = [[1.0, 2.0, 3.0], [1.1, 2.0, 2.9], [1.8, 4.2, 6.0], [-9.0, 4.0, -1.0]]
TASKS = {
    "default": "",
    "paper": "--select static --threshold 0.8 --norms own --min-selected 1"
    " --input-proofs off --width 1",
    "all": "--select all --norms clip --precision 16 --width 2 --description deltas --exclude bn.*",
    "mean": "--select mean --weights similarity --precision 24",
    "intermeans": "--select intermeans --iterations 3 --input-proofs off",
    "tuned": "--k1 1.25 --k2 2 --k3 5 --iterations 2 --release members --input-proofs off",
    "no-model": "--select static --min-selected 4 --input-proofs off",
    "complaint": "--select all --input-proofs off",
}
KEY = "--key", "m0.key"


def play(board):
    for task, flags in TASKS.items():
        board.task(task, UPDATES[0], 4, *flags.split())
        board.play(task, UPDATES[:3])
        with board.cheating(task == "complaint"):
            board.submit(task, 3, UPDATES[3], "--receipt", "last.receipt")
        board.run("model", task, 1, "-o", "x.npy", "--wait", *KEY, status=None)

    board.manage("member", "remove", "default", "m1.key.pub", "m2.key.pub", "m3.key.pub")
    board.play("default", UPDATES[:1])  # too few for any proof
    board.run("model", "default", 2, "-o", "x.npy", "--wait", status=4)
    board.task("abandoned", UPDATES[0], 1, "--aggregator", "m3.key.pub", "--input-proofs", "off")
    board.play("abandoned", UPDATES[:1])
    eventually(lambda: board.round("abandoned", 1)["state"] == "finalized")
    board.manage("round", "abandon", "abandoned")
    board.task("open", UPDATES[0], 2, "--select", "all")
    board.manage("round", "open", "open", "--until", "2999-01-01T00:00:00Z")
    board.submit("open", 0, UPDATES[0], "--receipt", "open.receipt")


def record(board):
    (board.folder / "bundles").mkdir()
    expected = {"audit": board.json("audit")["rounds"], "models": {}}
    for one in expected["audit"]:
        task, number = one["task"], one["round"]
        if "outcome" in one:
            board.run("export", task, number, "-o", f"bundles/{task}.{number}", *KEY)
        if one.get("outcome") == "model":
            expected["models"][task] = board.model(task, number, *KEY).tolist()
    (board.folder / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


def main(target):
    with tempfile.TemporaryDirectory() as folder:
        board = Board(Path(folder))
        mirror = board.mirror("mirror")
        board.require("all", [mirror.line])
        board.variables["ROUNDBOOK_RETRY_FOR"] = "30s"
        try:
            mirror.start("--board", board.start().url)
            play(board)
            eventually(lambda: mirror.size("/v1/cosigned") == board.size())
            record(board)
        finally:
            mirror.stop(), board.stop()
        scratch = shutil.ignore_patterns("*log", "*state", "*.npy", "incoming", "claims", "lock")
        shutil.copytree(folder, target, ignore=scratch)


if __name__ == "__main__":
    main(sys.argv[1])
