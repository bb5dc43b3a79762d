"""litewitness, a C2SP tlog-witness server, cosigns for a board."""

import base64
import hashlib
import json
import os
import subprocess
from contextlib import ExitStack
from pathlib import Path

import pytest
from harness import PROGRAM, UPDATES, eventually, free_port

NAME = "witness.example"


class Witness:
    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        self.address = f"127.0.0.1:{free_port()}"
        self.spawn("ssh-agent", "-D", "-a", "agent")
        self.run("ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", "key")
        eventually((folder / "agent").exists)
        self.run("ssh-add", "key")
        typed = b"\4" + base64.b64decode((folder / "key.pub").read_text().split()[1])[-32:]
        short = hashlib.sha256(f"{NAME}\n".encode() + typed).hexdigest()[:8]
        key = f"{NAME}+{short}+{base64.b64encode(typed).decode()}"
        self.line = f"witness {NAME} {key} http://{self.address}\n"

    def run(self, *words):
        variables = os.environ | {"SSH_AUTH_SOCK": "agent"}
        return subprocess.check_output(words, cwd=self.folder, env=variables, text=True)

    def spawn(self, *words):
        process = self.stack.enter_context(subprocess.Popen(words, cwd=self.folder))
        self.stack.callback(process.kill)

    def serve(self, board):
        about = json.loads(board.get("/v1/board"))
        control, log = (
            Path(PROGRAM).with_name("witnessctl"),
            ["-db", "db", "-origin", about["origin"]],
        )
        self.run(control, "add-log", *log)
        self.run(control, "add-key", *log, "-key", about["key"])
        fingerprint = self.run("ssh-keygen", "-l", "-f", "key.pub").split()[1]
        flags = f"-db db -name {NAME} -ssh-agent agent -key {fingerprint} -listen {self.address}"
        self.spawn(Path(PROGRAM).with_name("litewitness"), *flags.split())


@pytest.fixture
def witness(tmp_path):
    with ExitStack() as stack:
        yield Witness(tmp_path, stack)


def test_litewitness_cosigns_one_history_and_refuses_a_second(make_board, witness):
    board = make_board()
    mirror = board.mirror("copy")
    board.require("all", [witness.line, mirror.line])
    board.start().task("t", UPDATES[0], 3)  # while the witness is down
    witness.serve(board)
    mirror.start("--board", board.url)
    board.play("t", UPDATES)
    board.model("t", 1)
    assert board.json("verify", "t", 1)["checkpoint"]["cosigners"] == 2

    board.stop()
    twin = board.clone("twin")
    board.start().play("t", UPDATES)  # the board has forgotten where the witness is
    board.model("t", 2)
    twin.start().play("t", UPDATES)
    eventually(lambda: "it has seen another history" in twin.log.read_text())
    assert NAME.encode() not in twin.get("/checkpoint")
