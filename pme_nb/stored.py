"""What all stored formats share: a name and version, atomic writes, and errors that name the file."""

import json
import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, Any

from pme_nb import limits
from pme_nb.errors import PMEError, TooLarge, shorten

# Raise a version with any change that an older release would misread, and keep reading the older ones.
VERSIONS = {"result": 1, "checkpoint": 1, "design": 1}


def stamp(kind: str) -> dict[str, Any]:
    return {"format": f"pme_nb {kind}", "version": VERSIONS[kind]}


def check_format(record: Any, kind: str, path: object) -> dict[str, Any]:
    if (
        not isinstance(record, dict)
        or record.get("format") != f"pme_nb {kind}"
        or type(record.get("version")) is not int
    ):
        raise PMEError(f"{path} is not a pme_nb {kind}.")
    if not 1 <= record["version"] <= VERSIONS[kind]:
        raise PMEError(
            f"{path} has format version {record['version']}, but this release reads only up to {VERSIONS[kind]}. "
            "Upgrade to a newer pme_nb."
        )
    return record


def to_path(path: Any) -> Path:
    if not isinstance(path, str | os.PathLike) or not Path(path).name or "\0" in str(path):
        raise PMEError(f"Expected a file's path, not {shorten(repr(path))}.")
    return Path(path).expanduser()


def read_bytes(path: Any, megabytes: int = limits.TABLE_MEGABYTES) -> bytes:
    """A file's content, unless it is missing or past the size limit."""
    try:
        with to_path(path).open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            check_size(size, path, megabytes)
            content = file.read() if size else file.read(megabytes * 10**6 + 1)  # a pipe states no size
    except OSError as error:
        raise PMEError(f"Cannot read {path}: {error.strerror}.") from None
    check_size(len(content), path, megabytes)
    return content


def check_size(size: int, name: object, megabytes: int = limits.TABLE_MEGABYTES) -> None:
    if size > megabytes * 10**6:
        advice = "Load it yourself, and pass a data frame." if megabytes == limits.TABLE_MEGABYTES else "Use to_csv()."
        raise TooLarge(f"{name} is past the limit of {megabytes} MB for such a file. {advice}")


@contextmanager
def read_record(path: Any, kind: str) -> Iterator[dict[str, Any]]:
    """A JSON file of that kind. Whatever goes wrong while the block decodes it is reported as damage."""
    content = read_bytes(path, limits.RESULT_MEGABYTES)
    try:
        record = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise PMEError(f"{path} is truncated, or is not a pme_nb {kind} ({shorten(error)}).") from None
    record = check_format(record, kind, path)
    try:
        yield record
    except Exception as error:
        raise PMEError(f"{path} is damaged ({type(error).__name__}: {shorten(error, 200)}).") from None


@contextmanager
def replacing(path: Any) -> Iterator[IO[str]]:
    """A text file that takes the place of `path` only once it is whole and on disk."""
    target = to_path(path).resolve()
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
