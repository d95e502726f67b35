"""Send a model's runs to a user's executor."""

import os
import tempfile
import weakref
from collections.abc import Callable
from concurrent.futures import Executor, ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any, TypeAlias, cast

import numpy as np

from pme_nb.execution.dask_workers import DaskClient, DaskWorkers
from pme_nb.execution.workers import Job, Workers, executor_closed
from pme_nb.models.attempts import Attempt, Run
from pme_nb.support.errors import PMEError, shorten

ExecutorLike: TypeAlias = Executor | DaskClient

# A pipe takes about this much in one write, so a smaller model may as well travel with each task.
_SMALL_MODEL_BYTES = 2**16


def to_executor(executor: ExecutorLike | None) -> ExecutorLike | None:
    """Return a user's `executor` argument, if it is one."""
    if executor is not None and (isinstance(executor, type) or not hasattr(executor, "submit")):
        raise PMEError(
            f"executor must be a concurrent.futures executor or a Dask client, not {shorten(repr(executor))}."
        )
    return executor


def workers_of(executor: ExecutorLike, run: Run) -> Workers:
    """Return the executor's workers, which all call `run`."""
    if hasattr(executor, "get_executor"):
        return DaskWorkers(cast(DaskClient, executor), run, {})
    # What `Client.get_executor` returns cancels running tasks and drops their outputs, so its client is used instead.
    client = getattr(executor, "_client", None)
    if hasattr(client, "get_executor"):
        return DaskWorkers(cast(DaskClient, client), run, getattr(executor, "_kwargs", {}))
    return _PoolWorkers(executor, run)


class _PoolWorkers:
    """The workers of a `concurrent.futures` executor, where a job that has begun cannot be cancelled."""

    def __init__(self, executor: Executor, run: Run) -> None:
        self._executor = executor
        self._run = _Cloudpickled(run, shares_files=isinstance(executor, ProcessPoolExecutor))

    def submit(self, x: np.ndarray) -> Job:
        try:
            return self._executor.submit(self._run, x)
        except RuntimeError as error:
            raise executor_closed(error) from error

    def stop(self, jobs: list[Job]) -> list[Job]:
        self.cancel(jobs)
        return [job for job in jobs if not job.cancelled()]

    def finished(self, jobs: list[Job]) -> list[Job]:
        return [job for job in self.stop(jobs) if job.done()]

    def cancel(self, jobs: list[Job]) -> None:
        for job in reversed(jobs):  # workers take the oldest first, so the newest are cancelled first
            job.cancel()


@dataclass(eq=False)
class _Cloudpickled:
    """Lets a lambda, or a function from a notebook, travel to another process, which plain pickling does not.

    It is serialized once, and only if the executor pickles it, so threads can run a model that cannot be pickled.
    If the workers are on this machine, a large model goes to a temporary file, which each of them reads once.
    """

    run: Run
    shares_files: bool

    def __call__(self, x: np.ndarray) -> Attempt:
        return self.run(x)

    def __reduce__(self) -> tuple[Callable[[Any], Run], tuple[str | bytes]]:
        return self._recipe

    @cached_property
    def _recipe(self) -> tuple[Callable[[Any], Run], tuple[str | bytes]]:
        import cloudpickle

        serialized = bytes(cloudpickle.dumps(self.run))
        if self.shares_files and len(serialized) > _SMALL_MODEL_BYTES:
            with suppress(OSError):  # without room for the file, the model travels with each task
                handle, path = tempfile.mkstemp(".pickle", "pme_nb-model-")
                weakref.finalize(self, Path(path).unlink, missing_ok=True)
                with os.fdopen(handle, "wb") as file:
                    file.write(serialized)
                return _ModelInFile, (path,)
        return cloudpickle.loads, (serialized,)


@dataclass(frozen=True)
class _ModelInFile:
    """It is loaded when it is called, since an error in unpickling a task would break the user's pool."""

    path: str

    def __call__(self, x: np.ndarray) -> Attempt:
        return _load_model(self.path)(x)


@lru_cache(maxsize=1)
def _load_model(path: str) -> Run:
    import cloudpickle

    return cast(Run, cloudpickle.loads(Path(path).read_bytes()))
