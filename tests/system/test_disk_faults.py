"""A round in which one write or sync fails, or is the board's last act. FAULTS says how many calls
are tried for each kind of fault, up to all of the first CALLS."""

import os
import random
import shutil
import signal
import subprocess
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from harness import PROGRAM, UPDATES, eventually

CALLS = 80
FAULTS = min(int(os.environ.get("FAULTS", "4")), CALLS)
CASES = [
    f"{call} {kind}"
    for kind in ("full", "broken", "killed")
    for call in sorted(random.Random(kind).sample(range(1, 1 + CALLS), FAULTS))
]


def play(board):
    board.open("t")
    for member, update in enumerate(UPDATES):
        board.submit("t", member, update, "--receipt", f"{member}.txt")
    return board.model("t", 1)


def needs_restart(board):
    try:
        return board.http("GET", "/healthz").status != 200
    except OSError:
        return board.process.wait() == -signal.SIGKILL


@pytest.mark.parametrize("fault", CASES)
def test_one_fault_loses_nothing(board, fault):
    board.task("t", UPDATES[0], 3)
    board.stop()
    board.variables |= {
        "LD_PRELOAD": str(Path(PROGRAM).with_name("faulty_disk.so")),
        "FAULT": fault,
    }
    try:
        board.start()
    except AssertionError:
        assert board.process.wait() != 0
    board.variables = {"ROUNDBOOK_RETRY_FOR": "1m"}
    if board.process.poll() is not None:
        board.process.communicate()
        board.start()
    with ThreadPoolExecutor(1) as federation:
        playing = federation.submit(play, board)
        eventually(lambda: playing.done() or needs_restart(board))
        if not playing.done():
            board.process.kill()
            board.process.communicate()
            board.start()
        assert playing.result() == pytest.approx([1, 2.03, 2.97], abs=0.02)
    log = board.log.read_text()
    assert "the fault strikes" in log
    assert board.json("audit")["rounds"][0]["submissions"] == 3


def test_a_really_full_disk_is_named_and_the_round_goes_on_once_there_is_room(make_board):
    board = make_board()
    small = board.folder / "small"
    small.mkdir()
    mount = ["mount", "-t", "tmpfs", "-o", "size=4m", "tmpfs", small]
    if subprocess.run(mount, capture_output=True).returncode != 0:
        pytest.skip("only root can mount a small file system")
    try:
        board.dir.rename(board.folder / "made")
        shutil.copytree(board.folder / "made", small, dirs_exist_ok=True)
        board.dir.symlink_to(small)
        update = np.linspace(1, 2, 10_000)
        board.start().task("t", update, 2, "--select", "all")
        board.open("t")
        board.submit("t", 0, update)
        with pytest.raises(OSError, match="No space"):
            (small / "filler").write_bytes(bytes(4 << 20))
        assert "disk is full" in board.submit("t", 1, update, status=3).stderr
        command = "member", "add", "t", board.key(2) + ".pub"
        assert "disk is full" in board.manage(*command, status=3).stderr
        (small / "filler").unlink()
        board.stop()
        board.start().submit("t", 1, update)
        assert board.model("t", 1) == pytest.approx(update, abs=0.001)
        board.run("audit")
    finally:
        board.stop()
        subprocess.run(["umount", small], check=True)
