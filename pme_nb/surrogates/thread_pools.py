"""A limit on the thread pools of the libraries that fit surrogates."""

import importlib
import threading
from collections.abc import Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from functools import cache
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from threadpoolctl import ThreadpoolController


class _SharedBlasLimit:
    """BLAS has one limit for the whole process. The first analysis to start sets it, and the last to end lifts it."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._holders = 0
        self._limit = ExitStack()

    def __enter__(self) -> None:
        from threadpoolctl import ThreadpoolController

        with self._lock:
            if self._holders == 0:
                self._limit.enter_context(ThreadpoolController().select(user_api="blas").limit(limits=1))
            self._holders += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._holders -= 1
            if self._holders == 0:
                self._limit.close()


_BLAS_LIMIT = _SharedBlasLimit()


@contextmanager
def single_threaded_pools() -> Iterator[None]:
    """A context in which the BLAS and OpenMP pools have one thread each.

    NumPy, SciPy and scikit-learn each keep a pool of spinning threads, which together starve a small machine.
    """
    importlib.import_module("scipy.linalg")  # the limit reaches only the pools that are already loaded
    with _BLAS_LIMIT, one_openmp_thread():
        yield


def one_openmp_thread() -> AbstractContextManager[object]:
    """A context in which scikit-learn has one thread. OpenMP keeps a limit for each thread, so each must enter it."""
    return _openmp_pools().limit(limits=1)


@cache
def _openmp_pools() -> "ThreadpoolController":
    """Finding the pools takes milliseconds, which is too long for each prediction."""
    from threadpoolctl import ThreadpoolController

    importlib.import_module("sklearn.ensemble")
    return ThreadpoolController().select(user_api="openmp")
