"""Long-term keys steer no branch and no address, and lie in private files."""

import os
import subprocess
from pathlib import Path

import pytest
from harness import PROGRAM


@pytest.mark.parametrize(("words", "status"), [([], 0), (["leak"], 99)])
def test_valgrind_finds_nothing_that_depends_on_a_key_unless_it_is_planted(words, status):
    program = Path(PROGRAM).with_name("constant_time")
    done = subprocess.run(["valgrind", "-q", "--error-exitcode=99", program, *words])
    assert done.returncode == status


def test_every_private_key_is_private_under_any_umask(make_board):
    before = os.umask(0)
    try:
        board = make_board()
        board.key(0), board.mirror("copy"), board.run("backup", "board", "backup")
    finally:
        os.umask(before)
    modes = [path.stat().st_mode & 0o777 for path in board.folder.rglob("*.key")]
    assert modes == [0o600] * 8
