"""What the checks of a model need to know of each output, gathered in one pass and in bounded memory."""

import numpy as np

# This many distinct values are kept at each end: three may lie apart together, and the last bounds the other runs.
END_LENGTH = 4

# The tail index is estimated from 64 of the largest deviations, to about 18%. One more is their threshold.
TAIL_LENGTH = 65

# A tail counts only if there are this many distinct deviations, so that it is not just where a rare event begins.
_DISTINCT_FOR_A_TAIL = 512

# The centre is the median of this many first runs. If an output nearly always has one value, that is it.
_RUNS_FOR_CENTRE = 512

# Small chunks wait until they hold this many values, since each pass has an overhead.
_LEAST_VALUES_IN_PASS = 2**14

# A value that differs from the centre by less than this share of it is the same, up to rounding.
_SHARE_OF_ROUNDING = 1e-12


class OutputSummary:
    """The sums and the extreme values of each of `width` outputs, over the runs that did not fail.

    Call `finish` before reading the attributes. Each array has a first axis over the outputs.

    Attributes
    ----------
    runs, count : int
        How many runs were seen, and how many of those did not fail.
    centres : numpy.ndarray
        The median of the first runs. A *deviation* is a value less its centre.
    ends : numpy.ndarray
        The lowest distinct values, and then those of minus the output, each ascending and padded with infinity.
    end_counts, end_first_runs : numpy.ndarray
        For each of `ends`, the number of runs that gave it, and the first of those.
    """

    def __init__(self, width: int) -> None:
        self.runs = 0
        self.count = 0
        self.centres = np.full(width, np.nan)
        self.ends = np.full((width, 2, END_LENGTH), np.inf)
        self.end_counts = np.zeros(self.ends.shape, dtype=np.int64)
        self.end_first_runs = np.zeros(self.ends.shape, dtype=np.int64)
        self._sums = np.zeros((3, width))  # the deviations, their squares, and the departures
        self._tails = np.zeros((width, TAIL_LENGTH))
        # The distinct deviations are counted in a hash table, which stays at most half full.
        self._seen = np.zeros((width, 2 * _DISTINCT_FOR_A_TAIL))
        self._still_to_see = np.full(width, _DISTINCT_FOR_A_TAIL)
        self._waiting: list[np.ndarray] = []
        self._waiting_runs = 0
        self._waiting_survivors = 0

    def add(self, chunk: np.ndarray) -> None:
        """Take the next runs, with a column for each output."""
        self.runs += len(chunk)
        self._waiting.append(chunk)
        self._waiting_runs += len(chunk)
        if self.count == 0:
            self._waiting_survivors += int(np.count_nonzero(~np.isnan(chunk[:, 0])))
            if self._waiting_survivors == 0:
                self._waiting, self._waiting_runs = [], 0
        if self._waiting_survivors >= _RUNS_FOR_CENTRE and self._waiting_runs * chunk.shape[1] >= _LEAST_VALUES_IN_PASS:
            self.finish()
        elif self._waiting:
            self._waiting[-1] = chunk.copy()  # a model may fill the same array again

    def finish(self) -> None:
        """Bring the attributes up to date with all runs so far."""
        from pme_nb.estimators.sampling import summary_kernels

        if not self._waiting:
            return
        y = self._waiting[0] if len(self._waiting) == 1 else np.concatenate(self._waiting)
        y = np.ascontiguousarray(y, dtype=float).view()
        y.flags.writeable = False  # Numba compiles anew for each write flag
        self._waiting, self._waiting_runs = [], 0
        if self.count == 0:
            self.centres = np.median(y[np.flatnonzero(~np.isnan(y[:, 0]))[:_RUNS_FOR_CENTRE]], axis=0)
        self.count += summary_kernels.add_runs(
            y,
            self.runs - len(y),
            self.centres,
            _SHARE_OF_ROUNDING * np.abs(self.centres),
            self._sums,
            self.ends,
            self.end_counts,
            self.end_first_runs,
            self._tails,
            self._seen,
            self._still_to_see,
        )

    @property
    def varies(self) -> np.ndarray:
        """Whether any two runs differ."""
        return np.isfinite(self.ends[:, 0, 1])

    @property
    def means(self) -> np.ndarray:
        """The mean of each output."""
        return self.centres + self._sums[0] / max(self.count, 1)

    @property
    def sums_of_squares(self) -> np.ndarray:
        """The sums of squares about the means."""
        return self._sums[1] - self._sums[0] ** 2 / max(self.count, 1)

    @property
    def departures(self) -> np.ndarray:
        """How many runs differ from the centre by more than rounding."""
        return self._sums[2].astype(np.int64)

    @property
    def tails(self) -> np.ndarray:
        """The sizes of the largest distinct deviations, descending. They are NaN if too few values are distinct."""
        return np.where(self._still_to_see[:, None] == 0, self._tails, np.nan)
