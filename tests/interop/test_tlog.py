"""Go's note and tlog packages follow a board."""

import json
import subprocess
from pathlib import Path

from harness import PROGRAM, UPDATES

TOOL = Path(PROGRAM).with_name("follow")


def test_go_accepts_checkpoints_tiles_and_receipts(board):
    def follow(*receipts):
        key = json.loads(board.get("/v1/board"))["key"]
        words = [TOOL, board.url, key, *receipts]
        return subprocess.run(words, cwd=board.folder, capture_output=True, text=True)

    board.task("t", UPDATES[0], 3)
    board.open("t")
    board.submit("t", 0, UPDATES[0], "--receipt", "early")
    for change in ["add", "remove"] * 128:
        board.manage("member", change, "t", board.key("guest") + ".pub")
    board.submit("t", 1, UPDATES[1], "--receipt", "late")
    followed = follow("early", "late")
    assert (followed.stdout, followed.stderr) == ("262 records\n", "")

    late = (board.folder / "late").read_text()
    (board.folder / "moved").write_text(late.replace("index 261", "index 260"))
    assert "inclusion" in follow("moved").stderr
