"""Threads: spread work that releases the GIL over the cores, and let a thread reach a notebook."""

import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextvars import copy_context
from functools import partial
from typing import TypeVar

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")

# A cap for large machines. It trades speed against the memory that each running task holds.
_MOST_THREADS = 16


def thread_map(work: Callable[[Item], Outcome], items: Iterable[Item]) -> Iterator[Outcome]:
    """Yield `work(item)` for each item, in order, computing them in parallel threads.

    After an error or Ctrl-C, calls that have not begun are cancelled, and those that have begun end in the background.
    """
    pool = ThreadPoolExecutor(min(_usable_cores(), _MOST_THREADS))
    try:
        yield from pool.map(work, items)
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


def in_this_context(work: Callable[[], Outcome]) -> Callable[[], Outcome]:
    """`work` for a new thread, to which it carries the context variables of this one.

    Without them, a thread that updates a widget fails in ipykernel 7.0, which Binder installs.
    See https://github.com/ipython/ipykernel/issues/1450.
    """
    return partial(copy_context().run, work)


def _usable_cores() -> int:
    """The cores that this process may use, given its affinity and any CPU quota of its container."""
    from joblib import cpu_count  # slow to load

    try:
        return int(cpu_count())
    except (OSError, ValueError):  # the files that state the quota cannot be read
        return os.cpu_count() or 1
