"""Uploads that race the deadline."""

import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

from harness import UPDATES, eventually, refusal
from prepared import entry_of, offer, prepare

MEMBERS = 60


def test_a_submission_has_a_receipt_and_a_place_in_the_round_or_neither(board):
    board.task("t", UPDATES[0], MEMBERS, "--input-proofs", "off", "--select", "all")
    board.open("t", "4s")
    prepare(board, "t", MEMBERS)
    deadline = datetime.fromisoformat(board.round("t", 1)["deadline"]).timestamp()

    def race(member):
        answer, upload = offer(board, "t", member)
        time.sleep(max(0, deadline - time.time() + (member - MEMBERS + 10) / 1000))
        return board.http(**upload) if upload else answer

    with ThreadPoolExecutor(MEMBERS) as members:
        answers = list(members.map(race, range(MEMBERS)))
    eventually(lambda: board.round("t", 1)["state"] == "complete")
    placed = sorted(entry_of(answer) for answer in answers if answer.status == 200)
    assert placed == board.round("t", 1)["submission_entries"]
    assert {refusal(one) for one in answers if one.status != 200} == {(409, "round_closed")}
    print(f"{len(placed)} of {MEMBERS} were in time")
    board.run("audit")
