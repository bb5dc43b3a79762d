"""What a board turns away. Each refusal has its own words, and leaves the ledger as it was."""

import contextlib
import hashlib
import json

from harness import UPDATES, refusal


@contextlib.contextmanager
def unchanged(board):
    before = board.get("/checkpoint")
    yield
    assert board.get("/checkpoint") == before


def a_submission(board, task, number):
    return board.get(f"/v1/entries/{board.round(task, number)['submission_entries'][0]}/body")


def offer(board, task, number, body):
    return board.http("POST", f"/v1/tasks/{task}/rounds/{number}/submissions", body)


def test_members_are_told_why_they_cannot_submit(finished):
    board = finished
    board.manage("member", "remove", "t", board.key(2) + ".pub")
    board.open("t")
    board.manage("member", "add", "t", board.key(3) + ".pub")
    board.submit("t", 0, UPDATES[0])
    with unchanged(board):
        for member, flags, code in [
            (0, [], "already_submitted"),
            (9, [], "not_a_member"),
            (2, [], "member_removed"),
            (3, [], "not_yet_a_member"),
            (1, ["--round", 1], "round_closed"),
            (1, ["--round", 3], "no_open_round"),
        ]:
            out = board.submit("t", member, UPDATES[1], "--json", *flags, status=1).stdout
            assert json.loads(out)["error"]["code"] == code


def test_a_replayed_submission_is_told_where_it_belongs(finished, make_board):
    board = finished
    other = make_board().start()
    for site, task in (board, "u"), (other, "t"):
        site.task(task, [1, 2, 3, 4, 5], 3)
        site.play(task, [[5, 4, 3, 2, 1]])
    board.open("t")
    with unchanged(board):
        assert refusal(offer(board, "t", 2, a_submission(board, "t", 1))) == (400, "wrong_round")
        assert refusal(offer(board, "t", 2, a_submission(board, "u", 1))) == (400, "wrong_task")
        assert refusal(offer(board, "t", 2, a_submission(other, "t", 1))) == (400, "wrong_board")
        relabelled = bytes.fromhex(board.round("t", 2)["id"]) + a_submission(board, "t", 1)[32:]
        assert refusal(offer(board, "t", 2, relabelled)) == (403, "bad_signature")
        assert refusal(offer(board, "t", 2, relabelled[:-1])) == (400, "bad_submission")
        assert refusal(offer(board, "t", 1, relabelled)) == (409, "round_closed")


def test_the_same_bytes_again_get_the_same_entry(finished):
    finished.stop()
    finished.start()
    index = finished.round("t", 1)["submission_entries"][0]
    with unchanged(finished):
        again = offer(finished, "t", 1, a_submission(finished, "t", 1))
    assert again.status == 200 and f"\nindex {index}\n".encode() in again.body


def test_a_replayed_or_foreign_command_is_refused(finished, make_board):
    board = finished
    other = make_board().start()
    board.manage("member", "remove", "t", board.key(0) + ".pub")
    with unchanged(board), unchanged(other):
        for index in (1, 2, 3):
            command = board.get(f"/v1/entries/{index}/body")
            assert refusal(board.http("POST", "/v1/commands", command)) == (409, "replayed_command")
            assert refusal(other.http("POST", "/v1/commands", command)) == (400, "wrong_board")
            forged = command[:-1] + bytes([command[-1] ^ 1])
            assert refusal(board.http("POST", "/v1/commands", forged)) == (403, "not_the_manager")


def test_a_managers_mistakes_are_named(board):
    board.task("t", UPDATES[0], 1)
    board.manage("task", "create", "empty", "--like", "update.npy")
    with unchanged(board):
        for words, status, said in [
            ("task create t --like update.npy", 1, "already"),
            ("task create ../x --like update.npy", 2, "cannot name a task"),
            ("task create u --like update.npy --width 3", 2, "power of two"),
            ("task create u --like update.npy --threshold 0.5", 2, "select auto does not use it"),
            ("member add t m0.key.pub", 1, "m0.key.pub: key"),
            ("member add nope m0.key.pub", 2, 'no task "nope"'),
            ("member add empty m0.key.pub m0.key.pub", 1, "twice"),
            ("member add empty m0.key", 2, "private key, and was not sent"),
            ("member remove empty m0.key.pub", 1, "not a member"),
            ("round open empty --for 1m", 1, "no members"),
            ("round open t --until 2001-01-01T00:00:00Z", 1, "deadline has passed"),
            ("round open t --for soon", 2, "duration"),
        ]:
            assert said in board.manage(*words.split(), status=status).stderr
        wrong_key = board.run("round", "open", "t", "--for", "1m", "--key", "m0.key", status=1)
        assert "not the manager key" in wrong_key.stderr


def test_openings_and_uploads_need_authority(board):
    board.task("t", UPDATES[0], 3)
    board.play("t", UPDATES[:1])
    body = a_submission(board, "t", 1)
    path = "/v1/tasks/t/rounds/1"
    upload = f"{path}/submissions/{hashlib.sha256(body).hexdigest()}"
    with unchanged(board):
        assert refusal(board.http("GET", f"{path}/sealed/0")) == (401, "bad_token")
        assert refusal(board.http("POST", f"{path}/result", b"x" * 99)) == (401, "bad_token")
        forged = board.http("PUT", upload, body, Authorization="Bearer " + "0" * 64)
        assert refusal(forged) == (401, "bad_ticket")
        huge = board.http("POST", "/v1/commands", None, **{"Content-Length": str(1 << 40)})
        assert refusal(huge) == (413, "too_large")
