"""What an operator relies on: TLS, metrics and the log."""

import pytest
from harness import UPDATES


def test_a_round_over_tls_needs_the_right_authority(make_board):
    board = make_board()
    board.certify("site")
    board.certify("other")
    saved = board.folder / "site.crt"
    saved.write_bytes(b"\xef\xbb\xbf" + saved.read_bytes().replace(b"\n", b"\r\n"))
    board.start("--tls-cert", "site.crt", "--tls-key", "site.key")
    assert board.scheme == "https"
    for flags in [], ["--ca-file", "other.crt"]:
        assert "certificate" in board.run("status", *flags, status=3).stderr

    board.variables["ROUNDBOOK_CA_FILE"] = "site.crt"
    board.task("t", UPDATES[0], 3)
    board.play("t", UPDATES)
    assert board.model("t", 1) == pytest.approx([1, 2.03, 2.97], abs=0.02)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--tls-cert site.crt", "both a certificate and its key"),
        ("--tls-cert site.crt --tls-key gone.key", "gone.key"),
        ("--tls-cert site.crt --tls-key other.key", "not a PEM certificate and its key"),
        ("--tls-cert site.key --tls-key site.crt", "not a PEM certificate and its key"),
    ],
)
def test_a_board_does_not_start_on_bad_tls_files(make_board, flags, cause):
    board = make_board()
    board.certify("site")
    board.certify("other")
    words = ["serve", "board", "--listen", "127.0.0.1:0", *flags.split()]
    assert cause in board.run(*words, status=2).stderr


def test_metrics_show_a_round_that_nobody_proves(finished):
    finished.task("apart", UPDATES[0], 3, "--aggregator", finished.key("a") + ".pub")
    finished.play("apart", UPDATES)
    finished.open("t")
    before = finished.metrics()
    finished.http("GET", "/nothing")
    now = finished.metrics()
    assert now["entries"] == int(finished.get("/checkpoint").split(b"\n")[1])
    assert (now["rounds_open"], now["rounds_waiting"], now["proofs_total"]) == (1, 1, 1)
    assert (now["halted"], now["failed_commits_total"], now["failed_proofs_total"]) == (0, 0, 0)
    assert now["longest_wait_seconds"] > 0
    assert now["http_responses_total4xx"] == before["http_responses_total4xx"] + 1

    finished.manage("round", "abandon", "apart")
    assert finished.metrics()["longest_wait_seconds"] == 0


def test_the_log_has_a_line_for_each_entry_and_no_address(finished):
    finished.stop()
    log = (finished.folder / "log").read_text()
    assert [log.count(f"entry {index}: ") for index in range(1, 9)] == [1] * 8
    assert "127.0.0.1" not in log
