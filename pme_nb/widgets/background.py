"""Slow work that starts once the user pauses (debouncing), and that a newer request cancels."""

import threading
from collections.abc import Callable
from contextlib import AbstractContextManager, suppress
from typing import TypeVar

from pme_nb.support.doubts import collecting_warnings
from pme_nb.support.threads import in_this_context

T = TypeVar("T")

# A longer delay starts fewer jobs while a slider is dragged, and a shorter one answers sooner.
_DEBOUNCE_SECONDS = 0.3


class Superseded(BaseException):
    """Ends a job whose outcome is not wanted. It is no `Exception`, lest it be taken for a failure of the model."""


class BackgroundRunner:
    """Runs one job at a time in a thread, and delivers only the newest job's outcome.

    `display_lock` is the lock under which the widget changes what it shows. It is held during the delivery.
    Runners that share a `job_lock` take turns.
    """

    def __init__(
        self, display_lock: AbstractContextManager[object], job_lock: AbstractContextManager[object] | None = None
    ) -> None:
        self._display_lock = display_lock
        self._job_lock = job_lock or threading.Lock()
        self._newest: threading.Timer | None = None

    def submit(self, job: Callable[[], T], deliver: Callable[[T | Exception, list[str]], None]) -> None:
        """Replace any earlier job. `deliver` gets this job's value or exception, and the doubts that it warned of."""
        self.cancel()
        self._newest = threading.Timer(_DEBOUNCE_SECONDS, in_this_context(lambda: self._run(job, deliver)))
        self._newest.daemon = True
        self._newest.start()

    def stop_if_superseded(self) -> None:
        """End the job that calls this, if it was cancelled or a newer one was submitted."""
        if threading.current_thread() is not self._newest:
            raise Superseded

    def report(self, show: Callable[[], None]) -> None:
        """From within a job, show what it has found so far, unless it is out of date."""
        with self._display_lock:
            self.stop_if_superseded()
            show()

    def cancel(self) -> None:
        """Keep a waiting job from starting, and a running job from delivering."""
        if self._newest:
            self._newest.cancel()
        self._newest = None

    def wait(self, seconds: float | None = None) -> None:
        """Block until the newest job has delivered, or until `seconds` have passed."""
        newest = self._newest  # read once, because another thread may cancel it
        if newest:
            newest.join(seconds)

    def _run(self, job: Callable[[], T], deliver: Callable[[T | Exception, list[str]], None]) -> None:
        outcome: T | Exception
        with suppress(Superseded):
            with self._job_lock, collecting_warnings() as doubts:
                self.stop_if_superseded()
                try:
                    outcome = job()
                except Exception as error:
                    outcome = error
            with self._display_lock:
                self.stop_if_superseded()
                deliver(outcome, doubts)
