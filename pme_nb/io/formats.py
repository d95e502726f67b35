"""What all stored formats share: a name, a version, and errors that name the file."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, TypeAlias

from pme_nb.io.files import read_bytes
from pme_nb.support import limits
from pme_nb.support.errors import PMEError, shorten
from pme_nb.support.types import PathLike

# A JSON object.
Record: TypeAlias = dict[str, Any]

FileKind: TypeAlias = Literal["result", "checkpoint", "design"]

# Raise a version with any change that an older release would misread, and keep reading the older ones.
VERSIONS: dict[FileKind, int] = {"result": 2, "checkpoint": 3, "design": 3}

_ERROR_CHARACTERS_SHOWN = 200


def format_header(kind: FileKind) -> Record:
    """Return the entries with which every record of this kind starts."""
    return {"format": f"pme_nb {kind}", "version": VERSIONS[kind]}


def check_format(record: object, kind: FileKind, path: PathLike) -> Record:
    """Return `record`, which was read from `path`, if it is of this kind and of a version that can be read."""
    if (
        not isinstance(record, dict)
        or record.get("format") != f"pme_nb {kind}"
        or type(record.get("version")) is not int  # `isinstance` would let `true` pass
    ):
        raise PMEError(f"{path} is not a pme_nb {kind}.")
    if not 1 <= record["version"] <= VERSIONS[kind]:
        raise PMEError(
            f"{path} has format version {record['version']}, but this release reads only up to {VERSIONS[kind]}. "
            "Upgrade to a newer pme_nb."
        )
    return record


@contextmanager
def read_record(path: PathLike, kind: FileKind) -> Iterator[Record]:
    """Read a JSON file of this kind. Any error in the `with` block that decodes it is reported as a damaged file."""
    content = read_bytes(path, limits.RESULT_MEGABYTES)
    try:
        parsed = json.loads(content)
    except (ValueError, RecursionError) as error:
        raise PMEError(f"{path} is truncated, or is not a pme_nb {kind} ({shorten(error)}).") from None
    record = check_format(parsed, kind, path)
    try:
        yield record
    except Exception as error:
        cause = f"{type(error).__name__}: {shorten(error, _ERROR_CHARACTERS_SHOWN)}"
        raise PMEError(f"{path} is damaged ({cause}).") from None
