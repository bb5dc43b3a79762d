"""A board among careless or hostile visitors, and clients of a hostile board."""

import resource
import socket
import threading
from contextlib import ExitStack, suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import numpy as np
import pytest
from harness import UPDATES, eventually, refusal
from prepared import offer, prepare


@pytest.fixture
def connect(board):
    """Opens a connection and sends the start of a request."""
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with ExitStack() as stack:

        def start(head, body=b""):
            peer = stack.enter_context(socket.create_connection(("127.0.0.1", board.port)))
            with suppress(ConnectionError):
                peer.sendall(head.encode() + body)
            return peer

        yield start


def head(method, path, length, **headers):
    lines = [f"{method} {path} HTTP/1.1", "Host: board", f"Content-Length: {length}"]
    return "\r\n".join([*lines, *[f"{name}: {value}" for name, value in headers.items()], "\r\n"])


@pytest.mark.parametrize("start", ["", "GET / HTTP/1.1\r\nX: ", head("POST", "/v1/commands", 99)])
def test_more_stalled_connections_than_fit_do_not_starve_members(board, connect, start):
    board.task("t", UPDATES[0], 3)
    peers = [connect(start) for _ in range(1100)]
    board.variables["ROUNDBOOK_RETRY_FOR"] = "10s"
    board.play("t", UPDATES)
    board.model("t", 1)
    peers[0].settimeout(10)
    with suppress(ConnectionResetError):
        assert peers[0].recv(1) == b""


def test_a_newcomer_outlasts_a_crowd_that_has_sent_much(board, connect):
    for _ in range(800):
        connect(head("POST", "/v1/commands", 1 << 20), bytes(120_000))
    newcomer = connect("GET /checkpoint HTTP/1.1\r\n")
    for _ in range(5):
        board.get("/healthz")
    newcomer.sendall(b"Host: board\r\n\r\n")
    assert newcomer.recv(12) == b"HTTP/1.1 200"


def test_outsiders_large_bodies_do_not_fill_the_memory(board, connect):
    board.task("t", UPDATES[0], 3)
    body = bytes((8 << 20) - 1)
    for _ in range(150):
        connect(head("POST", "/v1/commands", 8 << 20), body)
    board.play("t", UPDATES)
    board.model("t", 1)
    assert board.peak_bytes() < 600e6


def test_one_ticket_holds_one_upload_on_disk_and_an_abandoned_one_goes(board, connect):
    board.task("t", np.ones(10_000), 2, "--input-proofs", "off")
    board.open("t")
    prepare(board, "t", 1)
    _, upload = offer(board, "t", 0)
    body, ticket = upload["body"], upload["Authorization"]
    start = head("PUT", upload["path"], len(body), Authorization=ticket)

    def waiting():
        return len(list((board.dir / "incoming").iterdir()))

    peers = [connect(start, body[:-1]) for _ in range(20)]
    peers += [connect(start, bytes(len(body) - 1)) for _ in range(20)]
    eventually(lambda: waiting() == 1)
    for peer in peers:
        peer.close()
    eventually(lambda: waiting() == 0)
    receipt = board.http(**upload)
    assert receipt.status == 200
    connect(start, body[:-1])
    assert board.http(**upload).body == receipt.body and waiting() == 0


@pytest.mark.parametrize("path", ["commands", "cosignatures", "tasks/t/rounds/1/submissions"])
def test_an_oversized_request_is_refused_before_its_body(board, path):
    board.task("t", UPDATES[0], 3)
    board.open("t")
    answer = board.http("POST", f"/v1/{path}", **{"Content-Length": str(1 << 40)})
    assert refusal(answer) == (413, "too_large")


def hostile(board, target, how):
    """A server that passes on the board's answers, but for those whose path has `target`."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            answer = board.http("GET", self.path)
            lies = target in self.path
            self.send_response(500 if lies and how == "endless error" else answer.status)
            if lies and how == "huge":
                self.send_header("Content-Length", str(1 << 50))
            with suppress(ConnectionError):
                while lies and how == "endless headers":
                    self.send_header("More", "x" * 1000)
                    self.flush_headers()
                self.end_headers()
                half = answer.body[: len(answer.body) // 2]
                changed = {"short": half, "reversed": answer.body[::-1]}
                self.wfile.write(changed.get(how, answer.body) if lies else answer.body)
                while lies and how not in changed:
                    self.wfile.write(b"\xff" * 65536)

        def log_message(self, *_):
            pass

    server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
    threading.Thread(target=server.serve_forever, args=[0.01]).start()
    return server


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (128 << 20, 128 << 20))


@pytest.mark.parametrize(
    "how", ["endless", "endless error", "endless headers", "huge", "short", "reversed"]
)
def test_a_hostile_boards_answers_give_an_error(finished, how):
    for target in "/checkpoint", "/tile/", "entries=0", "entries=4", "entries=8", "/model", "/none":
        server = hostile(finished, target, how)
        words = "model", "t", 1, "-o", "x.npy", "--threads", 2
        url = f"http://127.0.0.1:{server.server_port}"
        with finished.spawn(*words, "--board", url, preexec_fn=cap_memory) as client:
            said = client.communicate(timeout=120)[1]
        server.shutdown()
        server.server_close()
        assert client.returncode in ((0,) if target == "/none" else (1, 3)), (target, said)
        assert (finished.folder / "x.npy").exists() == (target == "/none")
