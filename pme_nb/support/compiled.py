"""Numba, as this package uses it.

Numba is slow to load, so import this module, and those that use it, only inside functions.
"""

import pickle
import sys
import zlib
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from typing import Any, TypeAlias

import numba
from numba.core.caching import FunctionCache, IndexDataCacheFile

from pme_nb.support.front_end import is_at_terminal, is_in_kernel

# A function that Numba compiles, or a decorator that makes one. Numba's types are opaque to the type checker.
Compiled: TypeAlias = Any


def kernel(function: Callable[..., object] | None = None, **options: object) -> Compiled:
    """Compile a function on its first call. Write ``@kernel``, or ``@kernel(...)`` with options of `numba.njit`.

    The kernel releases the GIL, so that threads can run it side by side. Dividing by zero gives inf or NaN, as in
    NumPy. The machine code is cached on disk. Where the cache cannot be read or written, it runs without.
    """
    if function is None:
        return lambda decorated: kernel(decorated, **options)
    options |= {"nogil": True, "error_model": "numpy"}
    compiled = numba.njit(function, **options)
    # This is what `cache=True` does, with another class. Numba raises RuntimeError if it can write to no folder.
    with suppress(RuntimeError, OSError):
        compiled._cache = _OptionalCache(function)
    return compiled


@cache  # once is enough
def _announce_compiling() -> None:
    """Tell a user at a terminal or in a notebook what the wait is for. A pipe or a log gets nothing."""
    notice = "pme_nb is compiling its numeric code. This takes a few seconds, on first use only."
    if is_in_kernel():
        print(notice, flush=True)  # a notebook shows the error stream in red
    elif is_at_terminal():
        print(notice, file=sys.stderr, flush=True)


class _OptionalCache(FunctionCache):
    """Numba's cache, for which any failure is a miss. Unpickling a damaged file can raise any kind of error."""

    def __init__(self, function: Callable[..., object]) -> None:
        super().__init__(function)
        source_stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, source_stamp)

    def load_overload(self, signature: object, target_context: object) -> Compiled:
        compiled = None
        with suppress(Exception):
            compiled = super().load_overload(signature, target_context)
        if compiled is None:
            _announce_compiling()
        return compiled

    def save_overload(self, signature: object, compiled: Compiled) -> None:
        with suppress(Exception):
            super().save_overload(signature, compiled)


class _CheckedFiles(IndexDataCacheFile):
    """Cache files with a checksum, since damaged machine code would crash the process.

    The checksum also covers the signature and the source's stamp. Numba writes the index before the code, so on a
    full disk the index may be left pointing to the code of an older source.
    """

    def save(self, key: object, data: object) -> None:
        content = self._dump(data)
        super().save(key, (self._checksum(key, content), content))

    def load(self, key: object) -> object:
        entry = super().load(key)
        if entry is None:
            return None
        checksum, content = entry
        if checksum != self._checksum(key, content):
            return None
        return pickle.loads(content)  # noqa: S301 (Numba's cache is a pickle as it is)

    def _load_index(self) -> dict[object, str]:
        """A damaged index counts as empty, so the next save replaces it."""
        try:
            return dict(super()._load_index())
        except Exception:
            return {}

    def _checksum(self, key: object, content: bytes) -> int:
        return zlib.crc32(repr((key, self._source_stamp)).encode() + content)
