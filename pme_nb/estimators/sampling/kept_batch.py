"""The outputs of one batch of pick-freeze, kept in bounded memory.

A batch arrives ordered by free coalition and then point, but the analysis needs all runs of a point together. It also
needs the base batch again for every tied coalition. With 1,000 outputs a batch takes half a gigabyte, and a plan cannot
make it smaller, since its rows are fixed before the number of outputs is known. So a large batch waits in a file.
"""

import tempfile
from collections.abc import Iterator
from io import BufferedRandom
from typing import Self

import numpy as np

from pme_nb.estimators.sampling.output_stream import OutputStream
from pme_nb.support.errors import PMEError

# A batch of up to 16 MB stays in memory. That is any batch of up to 32 outputs.
_MOST_VALUES_IN_MEMORY = 2**21

# Other work goes in tiles of about 2 MB, which stay in the processor's cache between one pass and the next.
_VALUES_IN_TILE = 2**18

# A tile is read from the file in a piece for each free coalition. Under 32 kB, the calls would cost more than the data.
_LEAST_VALUES_IN_READ = 2**12

_BYTES_PER_VALUE = 8


class KeptBatch:
    """Room for a batch of up to `points` points. Its axes are the free coalition, the point and the output.

    A *tile* is a contiguous array that holds some of the points. It is valid until the next one is asked for.
    """

    def __init__(self, free_coalitions: int, points: int, width: int) -> None:
        self._free_coalitions = free_coalitions
        self._width = width
        self._points = 0
        self._file: BufferedRandom | None = None
        values_per_point = free_coalitions * width
        self._in_memory = points * values_per_point <= _MOST_VALUES_IN_MEMORY
        if self._in_memory and free_coalitions > 1:
            self._tile_points = points
        else:
            wanted = max(_VALUES_IN_TILE // values_per_point, _LEAST_VALUES_IN_READ // width)
            self._tile_points = max(min(wanted, points, _MOST_VALUES_IN_MEMORY // values_per_point), 1)
        self._buffer = np.empty(0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._file is not None:
            self._file.close()

    def fill(self, outputs: OutputStream, points: int) -> None:
        """Keep the next batch of `outputs`, in place of the last."""
        self._points = points
        runs = self._free_coalitions * points
        room = self._room(points if self._in_memory else self._tile_points).reshape(-1, self._width)
        for start in range(0, runs, len(room)):
            count = min(len(room), runs - start)
            values = outputs.take(count, room[:count])
            if not self._in_memory:
                self._write(start, values)

    def tiles(self) -> Iterator[tuple[slice, np.ndarray]]:
        """Yield the positions of the points of each tile, and the tile."""
        for start in range(0, self._points, self._tile_points):
            stop = min(start + self._tile_points, self._points)
            yield slice(start, stop), self._tile(start, stop)

    def tiles_beside(self, other: Self, outputs: OutputStream) -> Iterator[tuple[slice, np.ndarray, np.ndarray]]:
        """Yield what `tiles` does, each time with the same points of the next batch, which passes through `other`."""
        if self._free_coalitions == 1:
            # Such a batch arrives in the order of its points, so none of it has to wait.
            for points, tile in self.tiles():
                room = other._room(tile.shape[1])
                outputs.take(tile.shape[1], room[0])
                yield points, tile, room
        else:
            other.fill(outputs, self._points)
            for points, tile in self.tiles():
                yield points, tile, other._tile(points.start, points.stop)

    def _room(self, points: int) -> np.ndarray:
        """An array for this many points. All are views of one buffer, which keeps its values unless it must grow."""
        size = self._free_coalitions * points * self._width
        if len(self._buffer) < size:
            self._buffer = np.empty(size)
        return self._buffer[:size].reshape(self._free_coalitions, points, self._width)

    def _tile(self, start: int, stop: int) -> np.ndarray:
        if self._file is None:
            return self._room(self._points)[:, start:stop]
        tile = self._room(stop - start)
        for free_coalition, piece in enumerate(tile):
            self._file.seek((free_coalition * self._points + start) * self._width * _BYTES_PER_VALUE)
            self._file.readinto(piece.data)
        return tile

    def _write(self, first_run: int, values: np.ndarray) -> None:
        try:
            if self._file is None:
                self._file = tempfile.TemporaryFile()  # noqa: SIM115 (`__exit__` closes it)
            self._file.seek(first_run * self._width * _BYTES_PER_VALUE)
            self._file.write(values.data)
            self._file.flush()
        except OSError as error:
            raise PMEError(
                f"A batch of {self._width:,} outputs waits in a temporary file, which could not be written: {error}. "
                "Set TMPDIR to a folder with more room, or return fewer outputs."
            ) from error
