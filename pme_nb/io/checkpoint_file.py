"""The SQLite file of a checkpoint. Each save is one transaction, so a killed process loses no finished one.

The table `study` holds one JSON record of the plan. The table `runs` holds each finished run: its number `id` in the
plan, its row `x` as bytes, its outputs `y`, and in `single` whether those had single precision (see `stored_runs`).

A program that reads the file keeps writers out, so runs then wait in the lock file. A write-ahead log would let them
in, but it fails on network drives, and after every crash it would leave the newest runs in a second file.
"""

from __future__ import annotations

import json
import os
import sqlite3
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar

from pme_nb.io.checkpoint_lock import (
    CREATE_RUNS,
    CREATE_STUDY,
    INSERT_RUN,
    CheckpointLock,
    StoredRun,
    is_busy,
    is_same_file,
)
from pme_nb.io.files import to_path
from pme_nb.io.formats import Record, check_format
from pme_nb.support.doubts import warn
from pme_nb.support.errors import PMEError
from pme_nb.support.types import PathLike

Outcome = TypeVar("Outcome")

# How long a study waits for another program where it cannot go on without the file, as at its start and its end.
_PATIENCE_SECONDS = 60.0

# SQLite's own wait is deaf to Ctrl-C, so it is short and is repeated.
_BUSY_SECONDS = 0.1

# While a reader stays, saves go to the lock file, and the checkpoint is tried only this often.
_RETRY_SECONDS = 1.0


@contextmanager
def open_file(path: PathLike) -> Iterator[CheckpointFile]:
    """Open or create the file, and hold its lock. A file with all its runs is only read, and needs no lock."""
    with closing(CheckpointFile(path)) as file:
        file.open()
        try:
            yield file
        except BaseException:
            file.finish(wait=False)
            raise
        file.finish(wait=True)


class CheckpointFile:
    """The stored study and its runs, including any runs that wait in the lock file."""

    def __init__(self, path: PathLike) -> None:
        self.record: Record | None = None
        self._name = path
        self._path = to_path(path).resolve()  # links to one file share its lock
        self._record_text: str | None = None
        self._lock: CheckpointLock | None = None
        self._waiting: dict[int, StoredRun] = {}
        self._has_read_lock_file = False
        self._next_try = 0.0
        self._obstacle: str | None = None
        self._connect()

    def open(self) -> None:
        """Take the lock, and read what the file and its lock file hold."""
        self._obstacle = self._take_lock()
        if self._query("SELECT name FROM sqlite_master"):
            stored = self._query("SELECT record FROM study")
            self._record_text = stored[0][0] if stored else "{}"
            self.record = check_format(json.loads(str(self._record_text)), "checkpoint", self._name)
        if self._lock is not None:
            self._waiting = {run[0]: run for run in self._lock.held_runs(self._record_text)}
            self._has_read_lock_file = True
        if self._obstacle is not None and not self._is_complete():
            self.check_writable()

    def check_writable(self) -> None:
        """Raise if this study may only read the file."""
        if self._obstacle is not None:
            raise PMEError(self._obstacle)

    def last_id(self) -> int:
        """Return the highest number of a stored run, or -1."""
        [(last_in_file,)] = self._query("SELECT coalesce(max(id), -1) FROM runs")
        return int(max(last_in_file, max(self._waiting, default=-1)))

    def select(self, columns: str, start: int, count: int) -> list[tuple[Any, ...]]:
        """Return some columns, such as "id, y", of those of the `count` runs from number `start` on that are done."""
        stored = self._query(f"SELECT {columns} FROM runs WHERE id >= ? AND id < ?", start, start + count)
        if not self._patiently(lambda: self._holds_own_study(self._database)):
            raise self._replaced()
        if self._waiting:
            positions = [("id", "x", "y", "single").index(column) for column in columns.split(", ")]
            # These are the newer, so they come last. The file may hold a failure of the same run.
            waiting = [self._waiting[run_id] for run_id in range(start, start + count) if run_id in self._waiting]
            stored += [tuple(run[position] for position in positions) for run in waiting]
        return stored

    def claim(self, record: Record) -> None:
        """Make a file that holds no runs that of the study with this record."""
        text = json.dumps(record)

        def write() -> None:
            with self._database as database:
                database.execute("BEGIN EXCLUSIVE")
                database.execute(CREATE_STUDY)
                database.execute(CREATE_RUNS)
                if database.execute("SELECT id FROM runs LIMIT 1").fetchall():
                    raise self._replaced()
                database.execute("DELETE FROM study")
                database.execute("INSERT INTO study VALUES (?)", [text])

        self._patiently(write)
        self.record = record
        self._record_text = text

    def amend(self, record: Record) -> None:
        """Replace the record of a study that goes on. Runs that wait are tied to the old one, so they move in first."""
        self.check_writable()
        text = json.dumps(record)

        def write() -> None:
            self._write([])
            with self._database as database:
                database.execute("UPDATE study SET record = ?", [text])

        self._patiently(write)
        self.record = record
        self._record_text = text

    def save(self, runs: list[StoredRun]) -> None:
        """Put runs on disk, without waiting for a reader."""
        try:
            if time.monotonic() >= self._next_try:
                self._write(runs)
                return
        except sqlite3.Error as error:
            if not is_busy(error):
                with suppress(PMEError):
                    self._hold(runs)
                raise self._cannot_write(error) from None
            self._next_try = time.monotonic() + _RETRY_SECONDS
        except KeyboardInterrupt:
            self._hold(runs)
            raise
        self._hold(runs)

    def finish(self, *, wait: bool) -> None:
        """Move the runs that wait into the file. If that fails they stay in the lock file, for the next call."""
        if not self._waiting or self._lock is None:
            return
        try:
            if wait:
                self._patiently(lambda: self._write([]))
            else:
                self._write([])
        except (sqlite3.Error, PMEError):
            if wait:  # otherwise the error that stopped the study has the word
                warn(
                    f"The checkpoint {self._name} is held by another program or cannot be written, so "
                    f"{len(self._waiting):,} runs are kept in {self._lock.path}. The same call will move them in. "
                    "Until then, keep the two files together."
                )

    def close(self) -> None:
        """Close the file, and release its lock."""
        self._database.close()
        if self._lock is not None:
            may_hold_runs = bool(self._waiting) if self._has_read_lock_file else self._lock.has_runs()
            self._lock.release(keep_file=may_hold_runs)

    def _connect(self) -> None:
        self._database = sqlite3.connect(self._path, timeout=_BUSY_SECONDS)
        self._status = self._path.stat()

    def _take_lock(self) -> str | None:
        """Return the reason why this study may not write to the file, if there is one."""
        try:
            self._lock = CheckpointLock(self._path)
        except sqlite3.Error as error:
            if is_busy(error):
                return (
                    f"The checkpoint {self._name} is in use by another study, which is still running. "
                    "Wait for it to end, or choose another path."
                )
            return (
                f"Cannot use {self._name} as a checkpoint, since its lock file {self._path.name}-lock cannot be "
                f"written beside it ({error}). Copy it to a folder that is writable and has room."
            )
        if not os.access(self._path, os.W_OK):
            return f"The checkpoint {self._name} is read-only, and runs are left to do. Make it writable, or copy it."
        return None

    def _is_complete(self) -> bool:
        if self.record is None:
            return False
        return self._query("SELECT count(*) FROM runs WHERE id >= 0") == [(self.record.get("runs"),)]

    def _hold(self, runs: list[StoredRun]) -> None:
        assert self._lock is not None and self._record_text is not None
        try:
            self._lock.hold(self._record_text, runs)
        except sqlite3.Error as error:
            raise self._cannot_write(error) from None
        self._waiting.update((run[0], run) for run in runs)

    def _write(self, runs: list[StoredRun]) -> None:
        """Write these runs and those that wait, unless the file has become another study's."""
        if not is_same_file(self._path, self._status):
            self._recover(runs)
        with self._database as database:
            database.execute("PRAGMA shrink_memory")  # a transaction keeps the cached header of the file
            database.execute("BEGIN EXCLUSIVE")
            if not self._holds_own_study(database):
                raise self._replaced()
            database.executemany(INSERT_RUN, [*self._waiting.values(), *runs])
        self._waiting.clear()

    def _recover(self, runs: list[StoredRun]) -> None:
        """The file was deleted, moved or replaced, but can still be read through the open connection.

        It is written again at its path, unless something else is there. Then the runs go to a new file.
        """
        if self._path.parent.is_dir() and (not self._path.exists() or self._path_holds_own_study()):
            self._copy_to(self._path, runs)
            self._database.close()
            self._connect()
            return
        folder = self._path.parent if os.access(self._path.parent, os.W_OK) else None
        handle, rescued = tempfile.mkstemp(self._path.suffix, f"{self._path.stem}-rescued-", folder)
        os.close(handle)
        self._copy_to(Path(rescued), runs)
        # Tasks that are still running are saved there too.
        self._database.close()
        self._path = Path(rescued)
        self._connect()
        raise PMEError(
            f"The checkpoint {self._name} was replaced, or its folder removed, while the study ran. "
            f"The finished runs are in {rescued}. Pass that as the checkpoint to resume."
        )

    def _copy_to(self, path: Path, runs: list[StoredRun]) -> None:
        with closing(sqlite3.connect(path, timeout=_BUSY_SECONDS)) as copy, copy:
            copy.execute("BEGIN EXCLUSIVE")
            copy.execute(CREATE_STUDY)
            copy.execute(CREATE_RUNS)
            copy.execute("DELETE FROM study")
            copy.execute("INSERT INTO study VALUES (?)", [self._record_text])
            copy.executemany(INSERT_RUN, self._database.execute("SELECT * FROM runs"))
            copy.executemany(INSERT_RUN, [*self._waiting.values(), *runs])
        self._waiting.clear()

    def _path_holds_own_study(self) -> bool:
        """A program that synchronises folders may put a copy in the file's place, and a reader an empty file."""
        with closing(sqlite3.connect(self._path, timeout=_BUSY_SECONDS)) as database:
            return self._path.stat().st_size == 0 or self._holds_own_study(database)

    def _holds_own_study(self, database: sqlite3.Connection) -> bool:
        try:
            database.execute("PRAGMA shrink_memory")  # cached pages could hide that the file was overwritten
            return database.execute("SELECT record FROM study").fetchall() == [(self._record_text,)]
        except sqlite3.DatabaseError as error:
            if error.sqlite_errorcode in (sqlite3.SQLITE_ERROR, sqlite3.SQLITE_NOTADB):  # it has no such table
                return False
            raise

    def _query(self, query: str, *parameters: int) -> list[tuple[Any, ...]]:
        return self._patiently(lambda: self._database.execute(query, parameters).fetchall())

    def _patiently(self, action: Callable[[], Outcome]) -> Outcome:
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            try:
                return action()
            except sqlite3.Error as error:
                if not is_busy(error):
                    raise
            if time.monotonic() > deadline:
                raise PMEError(
                    f"Another program has held the checkpoint {self._name} for {_PATIENCE_SECONDS:g} s. "
                    "Close it there, and call again."
                )

    def _replaced(self) -> PMEError:
        return PMEError(f"The checkpoint {self._name} was overwritten while the study ran. Choose another path.")

    def _cannot_write(self, error: sqlite3.Error) -> PMEError:
        return PMEError(
            f"Cannot write to the checkpoint {self._name} ({error}). The runs that were saved are kept, and the same "
            "call resumes once the file can be written and the disk has room."
        )
