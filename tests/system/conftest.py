from fixtures import board, clients, finished, make_board  # noqa: F401
