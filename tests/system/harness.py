"""Real processes for the system tests: the program, and boards on loopback."""

import copy
import hashlib
import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlsplit

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = os.environ.get("ROUNDBOOK", str(ROOT / "build/roundbook"))
RULE_CASES = [json.loads(line) for line in (ROOT / "tests/data/rule.jsonl").open()]


def environment(folder, **more):
    own = {name: value for name, value in os.environ.items() if not name.startswith("ROUNDBOOK_")}
    return own | {"XDG_STATE_HOME": str(folder / "state"), "TMPDIR": str(folder)} | more


class Board:
    """A board in a folder of its own, with the commands that its users would run there."""

    command = "serve"

    def __init__(self, folder):
        folder.mkdir(exist_ok=True)
        self.folder = folder
        self.dir = folder / "board"
        self.trust = self.dir / "trust.txt"
        self.log = folder / "log"
        self.program = PROGRAM
        self.others = []
        self.process = None
        self.scheme = "http"
        self.port = 0
        self.variables = {"ROUNDBOOK_RETRY_FOR": "0"}
        self.run("init", "board")

    def sibling(self, name):
        """Another node, in the folder NAME beside the board's, which is stopped with the board."""
        node = copy.copy(self)
        node.dir, node.log = self.folder / name, self.folder / f"{name}.log"
        node.process, node.port, node.program = None, 0, PROGRAM
        node.variables = self.variables | {"XDG_STATE_HOME": str(self.folder / f"{name}.state")}
        self.others.append(node)
        return node

    def clone(self, name):
        shutil.copytree(self.dir, self.folder / name)
        return self.sibling(name)

    def mirror(self, name):
        node = self.sibling(name)
        node.command = "mirror"
        node.line = self.run("mirror", name, "--init", "--name", name).stdout
        return node

    def require(self, needed, lines):
        """Gives the trust file these witness lines, and a quorum of so many of them."""
        names = " ".join(line.split()[1] for line in lines)
        quorum = f"{''.join(lines)}group enough {needed} {names}\nquorum enough"
        self.trust.write_text(self.trust.read_text().replace("quorum none", quorum))

    @contextmanager
    def cheating(self, cheats=True):
        """What starts meanwhile is the program of cheat.c."""
        self.program = PROGRAM + "-cheat" * cheats
        yield
        self.program = PROGRAM

    @property
    def url(self):
        return f"{self.scheme}://127.0.0.1:{self.port}"

    @property
    def env(self):
        return environment(
            self.folder,
            ROUNDBOOK_BOARD=self.url,
            ROUNDBOOK_TRUST=str(self.trust),
            **self.variables,
        )

    def spawn(self, *words, **options):
        options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE} | options
        return subprocess.Popen(
            [self.program, *map(str, words)], cwd=self.folder, env=self.env, text=True, **options
        )

    def run(self, *words, status=0):
        with self.spawn(*words) as process:
            try:
                out, err = process.communicate(timeout=300)
            finally:
                process.kill()
        assert status is None or process.returncode == status, f"{words}\n{out}\n{err}"
        return subprocess.CompletedProcess(words, process.returncode, out, err)

    def json(self, *words, status=0):
        return json.loads(self.run(*words, "--json", status=status).stdout)

    def start(self, *flags, **options):
        with self.log.open("a") as log:
            words = [self.command, self.dir.name, "--listen", f"127.0.0.1:{self.port}", *flags]
            self.process = self.spawn(*words, stderr=log, **options)
        line = self.process.stdout.readline()
        assert line.startswith("Serving"), self.log.read_text()
        url = urlsplit(line.split()[-1])
        self.scheme, self.port = url.scheme, url.port
        return self

    def stop(self, how=signal.SIGTERM):
        if self.process is not None:
            process, self.process = self.process, None
            process.send_signal(how)
            process.communicate(timeout=60)
            assert process.returncode == (0 if how == signal.SIGTERM else -how)

    def http(self, method, path, body=None, **headers):
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=60)
        try:
            connection.request(method, path, body, headers)
            response = connection.getresponse()
            response.body = response.read()
            return response
        finally:
            connection.close()

    def get(self, path):
        response = self.http("GET", path)
        assert response.status == 200, response.body
        return response.body

    def manage(self, *words, status=0):
        return self.run(*words, "--key", "board/manager.key", status=status)

    def key(self, member):
        name = f"m{member}.key"
        if not (self.folder / name).exists():
            self.run("keygen", name)
        return name

    def file(self, update):
        """An array is saved, and a name stands for a file that is there."""
        if isinstance(update, str):
            return update
        np.save(self.folder / "update.npy", np.asarray(update, dtype=float))
        return "update.npy"

    def task(self, name, like, members, *flags):
        created = self.manage("task", "create", name, "--like", self.file(like), *flags)
        self.manage("member", "add", name, *[self.key(i) + ".pub" for i in range(members)])
        return created

    def open(self, task, duration="10m"):
        self.manage("round", "open", task, "--for", duration)

    def submit(self, task, member, update, *flags, status=0):
        key = self.key(member)
        return self.run("submit", task, self.file(update), "--key", key, *flags, status=status)

    def model(self, task, number, *flags):
        self.run("model", task, number, "-o", "model.npy", "--wait", *flags)
        return np.load(self.folder / "model.npy")

    def play(self, task, updates):
        self.open(task)
        for member, update in enumerate(updates):
            self.submit(task, member, update)

    def certify(self, name):
        """Makes NAME.crt, self-signed for loopback, and NAME.key."""
        words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
        words += f" -subj /CN={name} -addext subjectAltName=IP:127.0.0.1"
        words += f" -keyout {name}.key -out {name}.crt"
        subprocess.run(words.split(), cwd=self.folder, check=True, capture_output=True)

    def round(self, task, number):
        return json.loads(self.get(f"/v1/tasks/{task}/rounds/{number}"))

    def size(self, path="/checkpoint"):
        response = self.http("GET", path)
        return int(response.body.split(b"\n")[1]) if response.status == 200 else 0

    def peak_bytes(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.search(r"VmHWM:\s*(\d+)", status)[1])

    def metrics(self):
        return {
            sample.name.removeprefix("roundbook_") + sample.labels.get("status", ""): sample.value
            for family in text_string_to_metric_families(self.get("/metrics").decode())
            for sample in family.samples
        }


def eventually(condition):
    """Waits for a true value. The limit is only there to end a test that has failed."""
    for _ in range(12_000):
        if value := condition():
            return value
        time.sleep(0.01)
    raise TimeoutError


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as free:
        return free.getsockname()[1]


def refusal(response):
    return response.status, json.loads(response.body)["error"]["code"]


def tree_root(hashes):
    if len(hashes) == 1:
        return hashes[0]
    half = 1 << (len(hashes) - 1).bit_length() - 1
    return hashlib.sha256(b"\1" + tree_root(hashes[:half]) + tree_root(hashes[half:])).digest()


UPDATES = [[1.0, 2.0, 3.0], [1.1, 2.0, 2.9], [0.9, 2.1, 3.0]]
