"""A board that is killed again and again while members use it. KILLS says how often."""

import base64
import os
import random
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from harness import tree_root

KILLS = int(os.environ.get("KILLS", "15"))
MEMBERS = 4


def play_until(board, done):
    """Every command must succeed, through its own retries. Returns the number of rounds."""
    number = 0
    with ThreadPoolExecutor(MEMBERS) as members:
        while number == 0 or not done.is_set():
            number += 1
            board.open("t")
            sent = [
                members.submit(board.submit, "t", i, f"{i}.npy", "--receipt", f"{number}.{i}.txt")
                for i in range(MEMBERS)
            ]
            for submission in sent:
                submission.result()
            board.model("t", number)
    return number


def leaf_hashes(board):
    size = int(board.get("/checkpoint").split(b"\n")[1])
    names = [f"{n:03}" for n in range(size // 256)]
    names += [f"{size // 256:03}.p/{size % 256}"] * (size % 256 > 0)
    run = b"".join(board.get(f"/tile/0/{name}") for name in names)
    return [run[at : at + 32] for at in range(0, len(run), 32)]


def test_a_killed_board_loses_nothing_and_signs_one_history(board):
    rng = np.random.default_rng(1)
    shared = rng.normal(size=20_000)
    for i in range(MEMBERS):
        np.save(board.folder / f"{i}.npy", shared + rng.normal(size=shared.size) / 10)
    board.task("t", "0.npy", MEMBERS, "--select", "all")
    board.variables["ROUNDBOOK_RETRY_FOR"] = "2m"

    pauses = random.Random(1)
    signed = []
    done = threading.Event()
    with ThreadPoolExecutor(1) as federation:
        playing = federation.submit(play_until, board, done)
        try:
            for _ in range(KILLS):
                time.sleep(pauses.uniform(0, 0.6))
                signed.append(board.get("/checkpoint"))
                board.stop(signal.SIGKILL)
                board.start()
        finally:
            done.set()
    rounds = playing.result()

    for number in range(1, rounds + 1):
        for i in range(MEMBERS):
            receipt = board.folder / f"{number}.{i}.txt"
            board.run("verify", "--receipt", receipt)
            signed.append(receipt.read_bytes().split(b"\n\n", 1)[1])
    leaves = leaf_hashes(board)
    assert len(leaves) == 3 + rounds * (MEMBERS + 3)
    for checkpoint in signed:
        size, root = checkpoint.split(b"\n")[1:3]
        assert base64.b64decode(root) == tree_root(leaves[: int(size)])
    board.run("audit")
