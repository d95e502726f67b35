"""Reading and writing a user's files, with size limits, atomic writes and errors that name the file."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

from pme_nb.support import limits
from pme_nb.support.errors import PMEError, TooLarge, shorten
from pme_nb.support.types import PathLike

_MEGABYTE = 10**6


def to_path(path: object) -> Path:
    """Return a user's argument as the path of a file, with `~` expanded."""
    if not isinstance(path, str | os.PathLike) or not Path(path).name or "\0" in str(path):
        raise PMEError(f"Expected a file's path, not {shorten(repr(path))}.")
    return Path(path).expanduser()


def read_bytes(path: PathLike, megabytes: int = limits.TABLE_MEGABYTES) -> bytes:
    """Return a file's content, unless it cannot be read or is past the size limit."""
    try:
        with to_path(path).open("rb") as file:
            stated_size = os.fstat(file.fileno()).st_size
            check_size(stated_size, path, megabytes)
            # A pipe states no size. One byte past the limit is enough to tell that it is too large.
            content = file.read() if stated_size > 0 else file.read(megabytes * _MEGABYTE + 1)
    except OSError as error:
        raise PMEError(f"Cannot read {path}: {error.strerror}.") from None
    check_size(len(content), path, megabytes)
    return content


def read_within_limit(file: IO[bytes], name: str) -> bytes:
    """Return the rest of a table's file whose size is not known, and stop as soon as it is past the limit."""
    content = file.read(limits.TABLE_MEGABYTES * _MEGABYTE + 1)
    check_size(len(content), name, limits.TABLE_MEGABYTES)
    return content


def check_size(size: int, name: object, megabytes: int = limits.TABLE_MEGABYTES) -> None:
    """Refuse a file of `size` bytes if it is past the limit, which is that of a table or that of a saved result."""
    if size > megabytes * _MEGABYTE:
        is_table = megabytes == limits.TABLE_MEGABYTES
        advice = "Load it yourself, and pass a data frame." if is_table else "Use to_csv()."
        raise TooLarge(f"{name} is past the limit of {megabytes} MB for such a file. {advice}")


@contextmanager
def atomic_write(path: PathLike) -> Iterator[IO[str]]:
    """Open a text file that takes the place of `path` only once it is whole and on disk.

    A file that it replaces passes on its permissions, and a symbolic link is followed.
    """
    target = to_path(path).resolve()
    # A rename is atomic only within one file system, so the temporary file lies beside the target.
    temporary = target.with_name(f".{secrets.token_hex(6)}.tmp")
    try:
        try:
            with temporary.open("x", encoding="utf-8", newline="") as file:
                yield file
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                temporary.chmod(target.stat().st_mode)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise PMEError(f"Cannot write {path}: {error.strerror}.") from None
