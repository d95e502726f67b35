"""What a study needs of any executor: to start jobs, to stop them, and to report their failures as errors of ours."""

from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from pme_nb.execution.runner import describe_error
from pme_nb.models.attempts import Attempt
from pme_nb.support.errors import PMEError


class Job(Protocol):
    """Rows that were submitted. It is a future of `concurrent.futures` or of Dask."""

    def done(self) -> bool: ...

    def cancel(self) -> object: ...

    def cancelled(self) -> bool: ...

    def result(self) -> Attempt: ...

    def exception(self) -> BaseException | None: ...

    def add_done_callback(self, callback: Callable[[Any], object], /) -> None: ...


class Workers(Protocol):
    """The workers of an executor, which all run one model. Lists of jobs have the oldest first."""

    def submit(self, x: np.ndarray) -> Job:
        """Start running the rows `x`."""

    def stop(self, jobs: list[Job]) -> list[Job]:
        """Keep jobs from beginning, and return those that may have begun. Any that had not ends with no outputs."""

    def finished(self, jobs: list[Job]) -> list[Job]:
        """Give up the jobs that have not finished, and return the others."""

    def cancel(self, jobs: list[Job]) -> None:
        """Give up jobs and their outputs."""


def outputs_of(job: Job) -> Attempt:
    """Wait for the outputs of submitted rows. The model's own errors are `PMEError`s already, and pass as they are."""
    try:
        return job.result()
    except PMEError:
        raise
    except Exception as error:
        raise executor_failure(error) from error


def executor_failure(error: Exception) -> PMEError:
    """Return the error to raise if the executor itself has failed."""
    return PMEError(f"The executor could not run the model: {describe_error(error)}.")


def executor_closed(error: Exception) -> PMEError:
    """Return the error to raise if the executor refuses a job."""
    return PMEError(f"The executor takes no more work ({error}). Start a new one.")
