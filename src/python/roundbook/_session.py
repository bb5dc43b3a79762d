"""Runs a client's calls so that Ctrl-C stops them."""

import logging
import threading
import warnings
import weakref
from concurrent.futures import Future
from typing import Any

from . import _native
from .errors import RoundbookWarning

_log = logging.getLogger("roundbook")


class Session:
    """Python handles signals on the main thread alone, between its own instructions. So the library
    works on another thread, while the caller's waits."""

    def __init__(self, handle: int) -> None:
        self._as_parameter_ = handle
        self._lock = threading.Lock()
        weakref.finalize(self, _native.library.rbk_client_free, handle).atexit = False

    def call(self, name: str, *arguments: Any) -> Any:
        stop = threading.Event()
        told: list[tuple[int, str]] = []
        outcome: Future[Any] = Future()

        def observe(_context: int, event: Any) -> bool:
            if event.contents.kind != _native.PROGRESS:
                told.append((event.contents.kind, event.contents.text.decode(errors="replace")))
            return not stop.is_set()

        def work() -> None:
            with self._lock:
                observer = _native.Observer(observe)
                _native.library.rbk_client_observe(self, observer, None)
                try:
                    outcome.set_result(_native.call(f"client_{name}", self, *arguments))
                except Exception as error:
                    outcome.set_exception(error)

        worker = threading.Thread(target=work, name="roundbook", daemon=True)
        worker.start()
        try:
            outcome.exception()
        finally:
            stop.set()
            _outlast(outcome)
        for kind, text in told:
            if kind == _native.WARNING:
                warnings.warn(text, RoundbookWarning, stacklevel=3)
            else:
                _log.info("%s", text)
        return outcome.result()


def _outlast(outcome: "Future[Any]") -> None:
    """The library borrows the caller's arrays, so a second Ctrl-C must not cut this short."""
    while not outcome.done():
        try:
            outcome.exception()
        except KeyboardInterrupt:
            continue
