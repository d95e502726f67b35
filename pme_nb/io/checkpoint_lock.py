"""The file beside a checkpoint that keeps other studies out, and holds runs while the checkpoint cannot take them.

It is an SQLite database under an exclusive lock. Unlike a lock by `flock`, that is not inherited by forked workers,
so it ends with the process. SQLite also enforces it between the threads of one process.
"""

import os
import sqlite3
from contextlib import suppress
from pathlib import Path
from typing import TypeAlias

# A run's number in the plan, its row as bytes, its outputs or its failure, and whether it had single precision.
StoredRun: TypeAlias = tuple[int, bytes, float | bytes | str, bool]

CREATE_STUDY = "CREATE TABLE IF NOT EXISTS study (record TEXT)"
CREATE_RUNS = "CREATE TABLE IF NOT EXISTS runs (id INTEGER PRIMARY KEY, x BLOB, y REAL, single INTEGER)"
INSERT_RUN = "INSERT OR REPLACE INTO runs VALUES (?, ?, ?, ?)"

# Two studies that start together get in each other's way for a moment. This is long enough for one of them to win.
_CONTEST_SECONDS = 1.0

# A study that ends removes the file, which another may just have opened. That one then tries again.
_ATTEMPTS = 3


def is_busy(error: Exception) -> bool:
    """Whether another connection's lock caused the error. The low byte of an SQLite code is its kind."""
    return getattr(error, "sqlite_errorcode", 0) & 0xFF == sqlite3.SQLITE_BUSY


def is_same_file(path: Path, status: os.stat_result) -> bool:
    """Whether `path` still names the file that had this status."""
    try:
        return os.path.samestat(path.stat(), status)
    except OSError:
        return False


class CheckpointLock:
    """The lock of a checkpoint, held until `release`. If another study has it, an error that `is_busy` is raised."""

    def __init__(self, checkpoint: Path) -> None:
        self.path = checkpoint.with_name(checkpoint.name + "-lock")
        for _ in range(_ATTEMPTS):
            if self._acquire():
                return
        raise sqlite3.OperationalError(f"{self.path} keeps being removed")

    def held_runs(self, record: str | None) -> list[StoredRun]:
        """Return the runs that wait for the checkpoint with this record. Those of any other are never returned."""
        if self._database.execute("SELECT record FROM study").fetchall() != [(record,)]:
            return []
        return self._database.execute("SELECT * FROM runs").fetchall()

    def has_runs(self) -> bool:
        """Whether the file holds runs, for any checkpoint."""
        return bool(self._database.execute("SELECT id FROM runs LIMIT 1").fetchall())

    def hold(self, record: str, runs: list[StoredRun]) -> None:
        """Keep runs on disk for the checkpoint with this record."""
        with self._database as database:
            if database.execute("SELECT record FROM study").fetchall() != [(record,)]:
                database.execute("DELETE FROM runs")
                database.execute("DELETE FROM study")
                database.execute("INSERT INTO study VALUES (?)", [record])
            database.executemany(INSERT_RUN, runs)

    def release(self, *, keep_file: bool) -> None:
        """Let other studies in."""
        remove = not keep_file and is_same_file(self.path, self._status)
        # Removing the file under its lock leaves no gap for another study. Windows removes no open file, which makes
        # the opposite order safe there.
        if remove and os.name != "nt":
            with suppress(OSError):
                self.path.unlink()
        self._database.close()
        if remove and os.name == "nt":
            with suppress(OSError):
                self.path.unlink()

    def _acquire(self) -> bool:
        """Lock the file, and say whether it is still the one at the path."""
        # Only SQLite may open the file: closing any other handle on it would drop the locks of the whole process.
        sqlite3.connect(self.path).close()
        try:
            self._status = self.path.stat()
        except FileNotFoundError:
            return False
        self._database = sqlite3.connect(self.path, timeout=_CONTEST_SECONDS)
        try:
            self._database.executescript(f"BEGIN EXCLUSIVE; {CREATE_STUDY}; {CREATE_RUNS}; COMMIT")
            # The mode is set once the lock is won, or the loser of a contest would keep its share of the lock.
            self._database.executescript("BEGIN EXCLUSIVE; PRAGMA locking_mode = EXCLUSIVE; COMMIT")
        except sqlite3.Error:
            self._database.close()
            if is_same_file(self.path, self._status):
                raise
            return False
        if not is_same_file(self.path, self._status):
            self._database.close()
            return False
        return True
