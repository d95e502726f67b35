"""Slow work that waits until the user rests, and that a newer request cancels."""

import threading
from collections.abc import Callable
from typing import Any

_REST_SECONDS = 0.3


class Superseded(BaseException):
    """Not an `Exception`, so that it is not mistaken for a failure of the model."""


class Latest:
    """Runs one job at a time in a thread. Only the newest job's outcome is delivered, under `lock`."""

    def __init__(self, lock: Any) -> None:
        self._lock, self._turn = lock, threading.Lock()
        self._timer: threading.Timer | None = None

    def submit(self, job: Callable[[], Any], deliver: Callable[[Any], None]) -> None:
        """`deliver` gets the job's value, or the exception that it raised."""

        def work() -> None:
            try:
                with self._turn:
                    self.check()
                    try:
                        outcome = job()
                    except Exception as error:
                        outcome = error
                with self._lock:
                    self.check()
                    deliver(outcome)
            except Superseded:
                pass

        self.cancel()
        self._timer = threading.Timer(_REST_SECONDS, work)
        self._timer.daemon = True
        self._timer.start()

    def check(self) -> None:
        """Called from within a job, this ends the job if a newer one has been asked for."""
        if threading.current_thread() is not self._timer:
            raise Superseded

    def cancel(self) -> None:
        if self._timer:
            self._timer.cancel()
        self._timer = None

    def wait(self, seconds: float | None = None) -> None:
        if timer := self._timer:
            timer.join(seconds)
