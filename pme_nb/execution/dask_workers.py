"""Run a model on a Dask cluster. Dask is optional, so it is imported only on the workers."""

import secrets
import threading
from collections.abc import Callable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from pme_nb.execution.workers import Job, executor_closed, executor_failure
from pme_nb.models.attempts import Attempt, Run, Status

# Dask warns of a task of more than 10 MB, so a model is sent in pieces below that.
_PIECE_BYTES = 2**22

# The attribute of a Dask worker that holds the names of the studies that have stopped.
_STOPPED = "pme_nb_stopped_studies"


class DaskClient(Protocol):
    """The part of `distributed.Client` that is used here."""

    def get_executor(self) -> object: ...

    def submit(self, function: Callable[..., object], /, *arguments: Any, **options: Any) -> Any: ...

    def run(self, function: Callable[..., object], /, *arguments: Any, **options: Any) -> object: ...

    def processing(self) -> Mapping[str, list[str]]: ...

    def who_has(self, futures: Any) -> Mapping[str, list[str]]: ...

    def cancel(self, futures: Any) -> object: ...


class DaskWorkers:
    """The workers of a Dask client. `options` are those of `Client.submit`, such as `resources`."""

    def __init__(self, client: DaskClient, run: Run, options: Mapping[str, object]) -> None:
        self._client = client
        self._run = run
        # Dask would take two calls of a pure function on equal rows for one task.
        self._options = {**options, "pure": False}
        self._study = secrets.token_hex(8)

    def submit(self, x: np.ndarray) -> Job:
        """Start running the rows `x`."""
        return self._submit(_run_model, self._model, self._study, x)

    def stop(self, jobs: list[Any]) -> list[Job]:
        """Keep jobs from beginning, and return the others.

        Dask cancels a running task too, and drops its outputs. So the workers are first told to skip this study's
        tasks, and then only those that no worker has are cancelled.
        """
        try:
            self._client.run(_mark_stopped, self._study, on_error="ignore")
            # A task moves from the first set to the second, so in this order none is missed.
            begun = {key for keys in self._client.processing().values() for key in keys}
            begun |= self._keys_with_outputs(jobs)
        except Exception:  # the cluster is gone
            return []
        self.cancel([job for job in jobs if job.key not in begun])
        return [job for job in jobs if job.key in begun]

    def finished(self, jobs: list[Any]) -> list[Job]:
        """Cancel the jobs that have not finished, and return the others."""
        try:
            keys = self._keys_with_outputs(jobs)
        except Exception:  # the cluster is gone
            return []
        self.cancel([job for job in jobs if job.key not in keys])
        return [job for job in jobs if job.key in keys]

    def cancel(self, jobs: list[Job]) -> None:
        """Give up jobs and their outputs."""
        if jobs:
            with suppress(Exception):  # a cluster that is gone has nothing to cancel
                self._client.cancel(jobs)

    def _keys_with_outputs(self, jobs: list[Any]) -> set[str]:
        live = [job for job in jobs if not job.cancelled()]
        if not live:
            return set()
        return {key for key, holders in self._client.who_has(live).items() if holders}

    @cached_property
    def _model(self) -> Job:
        """The model, as the result of a task. Unlike scattered data, that is made again if its worker dies."""
        import cloudpickle

        try:
            serialized = cloudpickle.dumps(self._run)
        except Exception as error:
            raise executor_failure(error) from error
        starts = range(0, len(serialized), _PIECE_BYTES)
        pieces = [self._submit(bytes, serialized[start : start + _PIECE_BYTES]) for start in starts]
        return self._submit(_SerializedModel, *pieces)

    def _submit(self, function: Callable[..., object], *arguments: object) -> Job:
        try:
            job: Job = self._client.submit(function, *arguments, **self._options)
        except Exception as error:
            raise executor_closed(error) from error
        return job


class _SerializedModel:
    """A model that moves between workers as bytes. Each thread loads its own copy, since a model may keep state."""

    def __init__(self, *pieces: bytes) -> None:
        self._serialized = b"".join(pieces)
        self._loaded = threading.local()

    def __reduce__(self) -> tuple[type, tuple[bytes]]:
        return _SerializedModel, (self._serialized,)

    def run(self, x: np.ndarray) -> Attempt:
        import cloudpickle

        if not hasattr(self._loaded, "run"):
            self._loaded.run = cloudpickle.loads(self._serialized)
        return self._loaded.run(x)


def _run_model(model: _SerializedModel, study: str, x: np.ndarray) -> Attempt:
    from distributed import get_worker

    if study in getattr(get_worker(), _STOPPED, ()):
        return Attempt.without_outputs(0, Status.ABSENT)  # an exception would fill the worker's log
    return model.run(x)


def _mark_stopped(study: str, dask_worker: object) -> None:
    """Dask passes the worker to an argument of this name."""
    vars(dask_worker).setdefault(_STOPPED, set()).add(study)
