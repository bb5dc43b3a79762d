"""Times a board and its readers on a ledger, and on one with ten times the tasks, rounds and
members. Each ratio should be about ten or less."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
import roundbook
from harness import Board

UPDATE = {"w": np.arange(1.0, 9)}
CHEAP = {"select": "all", "input_proofs": False, "min_selected": 1}


def grow(board, size):
    """`size` tasks; as many rounds of one; and one round of 10 * `size` members, added singly."""

    def client(key):
        return roundbook.Client(board.url, board.trust, key=key)

    manager = client(board.dir / "manager.key")
    keys = [roundbook.Key.generate(board.folder / f"k{i}") for i in range(10 * size)]
    for task in "long", "wide", *map(str, range(size)):
        manager.create_task(task, UPDATE, **CHEAP)
    manager.add_members("long", keys[:1])
    for key in keys:
        manager.add_members("wide", [key])
    member = client(keys[0])
    for _ in range(size):
        number = manager.open_round("long", 600)
        member.submit("long", UPDATE, round=number)
        member.model("long", number)
    manager.open_round("wide", 3600)
    for key in keys:
        member.key = key
        member.submit("wide", UPDATE, round=1)
    member.model("wide", 1)


def seconds(board, *words):
    start = time.perf_counter()
    board.run(*words)
    return time.perf_counter() - start


def measure(size):
    with tempfile.TemporaryDirectory() as folder:
        os.environ["XDG_STATE_HOME"] = folder
        board = Board(Path(folder)).start()
        try:
            grow(board, size)
            board.stop()
            start = time.perf_counter()
            figures = {"entries": board.start().size()}
            figures["the board's start, s"] = time.perf_counter() - start
            figures["its memory, MB"] = board.peak_bytes() / 1e6
            for words in "status", "verify long", "verify wide", "audit":
                figures[f"{words}, s"] = seconds(board, *words.split())
            return figures
        finally:
            board.stop()


if __name__ == "__main__":
    small, large = measure(10), measure(100)
    for name, first in small.items():
        print(f"{name:22} {first:9.3f} {large[name]:9.3f} {large[name] / first:5.1f} times")
