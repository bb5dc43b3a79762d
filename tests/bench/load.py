"""1,000 members at d = 100,000 submit over 200 connections, while a reader asks for checkpoints."""

import multiprocessing
import os
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from harness import Board, eventually
from prepared import entry_of, prepare, send

MEMBERS = int(os.environ.get("MEMBERS", "1000"))
CONNECTIONS = 200


def read_checkpoints(board, done, results):
    times = []
    while not done.wait(0.01):
        start = time.perf_counter()
        board.get("/checkpoint")
        times.append(time.perf_counter() - start)
    results.put(times)


def measure(board):
    board.task("t", np.ones(100_000), MEMBERS)
    board.open("t", "2h")
    prepare(board, "t", MEMBERS)

    forks = multiprocessing.get_context("fork")
    done, results = forks.Event(), forks.Queue()
    forks.Process(target=read_checkpoints, args=(board, done, results), daemon=True).start()
    start = time.perf_counter()
    with ThreadPoolExecutor(CONNECTIONS) as members:
        receipts = list(members.map(lambda i: send(board, "t", i), range(MEMBERS)))
    took, admitting = time.perf_counter() - start, board.peak_bytes() / 1e6
    eventually(lambda: time.sleep(0.1) or board.round("t", 1)["state"] == "complete")
    done.set()
    times = 1000 * np.array(results.get())

    assert sorted(map(entry_of, receipts)) == board.round("t", 1)["submission_entries"]
    assert board.json("verify", "t", 1)["rounds"][0]["submissions"] == MEMBERS
    print(f"{MEMBERS} submissions in {took:.1f} s; each has a receipt and is in the verified round")
    print(f"the board's peak: {admitting:.0f} MB; {board.peak_bytes() / 1e6:.0f} MB with the proof")
    print(
        f"/checkpoint, {len(times)} times: median {np.median(times):.1f} ms, "
        f"99th percentile {np.percentile(times, 99):.1f} ms, longest {times.max():.1f} ms"
    )


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        site = Board(Path(folder)).start()
        try:
            measure(site)
        finally:
            site.stop()
