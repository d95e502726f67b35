"""Unpack a compressed file, within the size limit. The kind of compression is recognised by the content."""

import bz2
import gzip
import io
import lzma
import zipfile
from collections.abc import Callable
from typing import IO, Any

from pme_nb.io.files import read_within_limit
from pme_nb.support.errors import PMEError, listing, shorten

SUFFIXES = (".bz2", ".gz", ".xz", ".zip", ".zst")

_TAR_SIGNATURE = slice(257, 262)


def _open_zstandard(file: IO[bytes]) -> Any:
    try:
        import zstandard
    except ImportError:
        raise PMEError("This file needs the package zstandard: pip install zstandard. Or unpack it first.") from None
    return zstandard.open(file)


def _open_zip(file: IO[bytes]) -> IO[bytes] | None:
    """The archive's only file, or `None` for a workbook, which is an archive too."""
    archive = zipfile.ZipFile(file)
    # macOS adds a folder of attributes to the archives that it makes.
    names = [name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX/")]
    if "[Content_Types].xml" in names or "mimetype" in names or any(name.startswith("xl/") for name in names):
        return None
    if len(names) != 1:
        raise PMEError(f"The archive must hold one table, but holds {listing(names) or 'no file'}. Unpack it.")
    return archive.open(names[0])


_OPENERS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
    (b"\x28\xb5\x2f\xfd",): _open_zstandard,
    (b"PK\x03\x04",): _open_zip,
}


def unpacked(content: bytes) -> bytes:
    """What a compressed file holds. Any other file comes back as it is."""
    opener = next((opener for signatures, opener in _OPENERS.items() if content.startswith(signatures)), None)
    if opener is None:
        return content
    try:
        file = opener(io.BytesIO(content))
        if file is None:
            return content
        with file:
            inside = read_within_limit(file, "Its unpacked content")
    except PMEError:
        raise
    except Exception as error:  # each format has errors of its own
        raise PMEError(
            f"This is not a readable xlsx or compressed file: it is damaged or cut short ({shorten(error)})."
        ) from None
    if inside[_TAR_SIGNATURE] == b"ustar":
        raise PMEError("This is a tar archive. Unpack it, and give the table's own file.")
    return inside
