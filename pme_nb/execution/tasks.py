"""Cut a plan's rows into tasks, run those that a checkpoint lacks, and hand back the outputs in order."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing, suppress
from dataclasses import dataclass
from queue import Empty, SimpleQueue

import numpy as np

from pme_nb.execution.executors import ExecutorLike, workers_of
from pme_nb.execution.failures import FailureLog
from pme_nb.execution.workers import Job, Workers, outputs_of
from pme_nb.io.checkpoints import Checkpoint
from pme_nb.models.attempts import Attempt, Run, Status, joined, overwritten
from pme_nb.models.outputs import Outputs
from pme_nb.support.errors import PMEError
from pme_nb.support.types import OutputLabel

# How many tasks a plan is cut into by default. More tasks keep more workers busy and lose less work in a crash, but
# each has an overhead. A model that takes one row at a time is slow anyway, so the overhead matters less.
_VECTORIZED_TASKS = 256
_ROW_BY_ROW_TASKS = 1_024

# A study of up to this many runs may have a costly model. To skip failures it runs one row at a time, since the search
# for the rows that made a batch raise would run them again, beyond the budget.
_MOST_COSTLY_RUNS = 2_000

# A task gives at most this many numbers, or 4 MB, however many outputs the model has.
_MOST_CELLS_IN_TASK = 2**19

# The number of outputs is unknown at first, so the first tasks end at these runs, and later ones wait until it is
# known. Their sizes differ, so that an answer cannot be transposed and have the right shape in all of them.
_OPENING_STOPS = (16, 256, 512, 768, 1_024)

# These bound the memory of the tasks that are running, or whose outputs wait for those of an earlier task.
_MOST_PENDING_TASKS = 4_096
_MOST_PENDING_ROWS = 2**21
_MOST_PENDING_CELLS = 2**23

# Windows sees Ctrl-C only between two waits, so no wait is longer than this.
_WAIT_SECONDS = 0.2


def default_batch_size(runs: int, *, vectorized: bool, parallel: bool, checkpointed: bool, skips: bool = False) -> int:
    """Return the number of rows in a task, for a plan of `runs` rows.

    >>> default_batch_size(4_096, vectorized=True, parallel=True, checkpointed=False)
    16
    """
    if skips and runs <= _MOST_COSTLY_RUNS:
        return 1
    if not vectorized:
        # Such a model may be an expensive simulator, so a checkpoint saves each run at once.
        return 1 if checkpointed else max(runs // _ROW_BY_ROW_TASKS, 1)
    if parallel or checkpointed:
        return max(runs // _VECTORIZED_TASKS, 1)
    return runs  # nothing is gained by cutting up the plan's own batches


@dataclass
class _Task:
    """Consecutive rows `x` of a plan, the first of which is run number `start`.

    Until the task is done, `attempt` holds the runs that a checkpoint had, or `None` if it had none.
    """

    start: int
    x: np.ndarray
    attempt: Attempt | None = None
    done: bool = False

    @property
    def missing(self) -> np.ndarray | slice:
        """An index of the rows that are still to be run."""
        return slice(None) if self.attempt is None else self.attempt.status == Status.ABSENT

    def complete(self, fresh: Attempt) -> None:
        if self.attempt is None:
            self.attempt = fresh
        else:
            self.attempt = overwritten(self.attempt, np.flatnonzero(self.attempt.status == Status.ABSENT), fresh)
        self.done = True


class Execution:
    """Runs rows with `run`, in this thread or on an executor, and tells `report_progress` how many have finished.

    A task has at most `batch_size` rows whatever the number of workers, so the outputs never depend on that number.
    `failures` is shown every run, if failed runs are to be skipped.
    """

    def __init__(
        self,
        run: Run,
        batch_size: int,
        executor: ExecutorLike | None,
        checkpoint: Checkpoint | None,
        report_progress: Callable[[int], object],
        failures: FailureLog | None = None,
    ) -> None:
        self._run = run
        self._batch_size = batch_size
        self._workers = None if executor is None else workers_of(executor, run)
        self._checkpoint = checkpoint
        self._report_progress = report_progress
        self._failures = failures
        self._next_run = 0
        self._labels: tuple[OutputLabel, ...] = ()  # until a run has succeeded

    def outputs(self, batches: Iterable[np.ndarray]) -> Generator[Outputs, None, None]:
        """Yield the outputs of each task, in the order of the rows. Closing the generator cancels the rest.

        A further call goes on with the numbering of the runs.
        """
        tasks = self._tasks(batches)
        finished = self._run_in_turn(tasks) if self._workers is None else self._run_in_parallel(tasks, self._workers)
        held: list[Attempt] = []  # failed runs wait for the first success, which tells the number of outputs
        with closing(finished):
            for task in finished:
                assert task.attempt is not None
                if self._failures is not None:
                    self._failures.add(task.start, task.x, task.attempt)
                    self._failures.check_start()
                held.append(task.attempt)
                if self._labels:
                    yield joined(held).labelled(self._labels).outputs
                    held = []
        if held and self._failures is not None:
            raise self._failures.no_success()

    def run_once(self, x: np.ndarray) -> Attempt:
        """Run rows that are no part of the plan. They go to the executor too, since the model may run only there."""
        parts = [x[start : start + self._batch_size] for start in range(0, len(x), self._batch_size)]
        if self._workers is None:
            return joined([self._run(part) for part in parts])
        jobs = [self._workers.submit(part) for part in parts]
        try:
            return joined([outputs_of(job) for job in jobs])
        except BaseException:
            self._workers.cancel(jobs)
            raise

    def _tasks(self, batches: Iterable[np.ndarray]) -> Iterator[_Task]:
        for batch in batches:
            while len(batch) > 0:
                rows = self._rows_in_next_piece()
                yield from self._tasks_of_piece(batch[:rows])
                batch = batch[rows:]

    def _rows_in_next_piece(self) -> int:
        """A piece of a batch is read from the checkpoint at once, and no task is larger."""
        for stop in _OPENING_STOPS:
            if self._next_run < stop:
                return stop - self._next_run
        return max(_MOST_CELLS_IN_TASK // max(len(self._labels), 1), 1)

    def _tasks_of_piece(self, x: np.ndarray) -> Iterator[_Task]:
        start = self._next_run
        stored = None if self._checkpoint is None else self._checkpoint.load(start, x)
        if stored is not None:
            stored = self._with_common_labels(stored)
        for offset in range(0, len(x), self._batch_size):
            task = _Task(start + offset, x[offset : offset + self._batch_size])
            if stored is not None:
                self._restore(task, stored.part(offset, offset + self._batch_size))
            if self._checkpoint is not None and not task.done:
                self._checkpoint.check_writable()
            self._next_run += len(task.x)
            yield task

    def _restore(self, task: _Task, stored: Attempt) -> None:
        """Give a task the runs that the checkpoint has for it."""
        known = int((stored.status != Status.ABSENT).sum())
        if known > 0:
            task.attempt = stored
            task.done = known == len(stored)
            self._report_progress(known)

    def _with_common_labels(self, attempt: Attempt) -> Attempt:
        if not self._labels and not attempt.failed.all():
            self._labels = attempt.outputs.labels
        return attempt.labelled(self._labels)

    def _finish(self, task: _Task, fresh: Attempt) -> None:
        fresh = self._with_common_labels(fresh)
        if self._checkpoint is not None:
            ids = np.arange(task.start, task.start + len(task.x))
            self._checkpoint.save(ids[task.missing], task.x[task.missing], fresh)
        task.complete(fresh)
        self._report_progress(len(fresh))

    def _has_room(self, window: _Window) -> bool:
        if not self._labels:
            return not window.pending or self._next_run < _OPENING_STOPS[-1]
        most_rows = min(_MOST_PENDING_ROWS, _MOST_PENDING_CELLS / len(self._labels))
        return len(window.pending) < _MOST_PENDING_TASKS and window.pending_rows < most_rows

    def _run_in_turn(self, tasks: Iterator[_Task]) -> Generator[_Task, None, None]:
        for task in tasks:
            if not task.done:
                self._finish(task, self._run(task.x[task.missing]))
            yield task

    def _run_in_parallel(self, tasks: Iterator[_Task], workers: Workers) -> Generator[_Task, None, None]:
        """Saving a finished task comes before submitting or yielding another, so that a crash loses little."""
        window = _Window(tasks, workers, self._has_room)
        try:
            window.fill()
            while window.pending:
                if window.pending[0].done and window.finished.empty():
                    yield window.pop_oldest()
                else:
                    self._finish_next(window)
                window.fill()
        except BaseException as error:
            # After an error the runs that have begun may finish. After Ctrl-C the user should not wait for them.
            self._stop(window, workers, wait=isinstance(error, Exception))
            raise

    def _finish_next(self, window: _Window) -> None:
        """Wait briefly for any task to finish, and take its outputs."""
        try:
            job = window.finished.get(timeout=_WAIT_SECONDS)
        except Empty:
            return
        self._finish(window.running[job], outputs_of(job))
        del window.running[job]

    def _stop(self, window: _Window, workers: Workers, wait: bool) -> None:
        """Start no more tasks, and save the outputs of all that have succeeded, or, with `wait`, that still do."""
        try:
            if self._checkpoint is None:
                return
            try:
                if wait:
                    self._save_as_they_finish(window, workers.stop(list(window.running)))
            finally:  # Ctrl-C may end the wait
                for job in workers.finished(list(window.running)):
                    self._save_if_successful(job, window)
        finally:
            workers.cancel(list(window.running))

    def _save_as_they_finish(self, window: _Window, begun: list[Job]) -> None:
        """No finished task waits for a slower one, since the process may be killed in between."""
        while begun:
            for job in [job for job in begun if job.done()]:
                self._save_if_successful(job, window)
                begun.remove(job)
            if begun:
                with suppress(Empty):
                    window.finished.get(timeout=_WAIT_SECONDS)

    def _save_if_successful(self, job: Job, window: _Window) -> None:
        task = window.running[job]
        # The error that stopped the study is the one to report, so later ones are dropped.
        with suppress(PMEError):
            if not task.done and not job.cancelled() and job.exception() is None:
                outputs = outputs_of(job)
                if len(outputs) > 0:
                    self._finish(task, outputs)
        del window.running[job]


class _Window:
    """A sliding window over the tasks, which finish in any order but are handed on in the order of the plan.

    `pending` holds the tasks that are not handed on yet, oldest first. `running` holds those whose outputs are not
    taken yet, by their jobs, and each job joins the queue `finished` when it ends.
    """

    def __init__(self, tasks: Iterator[_Task], workers: Workers, has_room: Callable[[_Window], bool]) -> None:
        self.pending: deque[_Task] = deque()
        self.pending_rows = 0
        self.running: dict[Job, _Task] = {}
        self.finished: SimpleQueue[Job] = SimpleQueue()
        self._tasks = tasks
        self._workers = workers
        self._has_room = has_room

    def fill(self) -> None:
        """Submit tasks until the window is full, none is left, or one has finished."""
        while self._has_room(self) and self.finished.empty():
            task = next(self._tasks, None)
            if task is None:
                return
            self.pending.append(task)
            self.pending_rows += len(task.x)
            if not task.done:
                job = self._workers.submit(task.x[task.missing])
                self.running[job] = task
                job.add_done_callback(self.finished.put)

    def pop_oldest(self) -> _Task:
        task = self.pending.popleft()
        self.pending_rows -= len(task.x)
        return task
