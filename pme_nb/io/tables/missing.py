"""Numbers such as -999 that the user has declared to stand for missing values."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from pme_nb.support.errors import listing

# A rule of thumb: if a larger share of the rows has gaps, the complete rows may no longer stand for all.
NOTABLE_MISSING_SHARE = 0.1


class DeclaredCodes:
    """Takes `codes` out of columns, and counts what it took."""

    def __init__(self, codes: Sequence[float]) -> None:
        self._codes = np.array(codes, dtype=float)
        self._counts: dict[str, int] = {}

    def removed_from(self, cells: pd.Series) -> pd.Series:
        """The cells with a missing value in place of each code, be it a number or text that spells one."""
        if not len(self._codes):
            return cells
        values = pd.to_numeric(cells if cells.dtype.kind in "iuf" else cells.astype(str), errors="coerce")
        # Single precision cannot hold a code such as -999.9, and the column may have passed through it.
        with np.errstate(over="ignore"):
            singles = self._codes.astype(np.float32)
        codes = np.append(self._codes, singles[np.isfinite(singles) & (singles != 0)])
        is_code = np.isin(values.to_numpy(dtype=float, na_value=np.nan), codes)
        if not is_code.any():
            return cells
        self._counts[str(cells.name)] = int(is_code.sum())
        return cells.mask(is_code)

    def notices(self) -> list[str]:
        """A notice of the cells that held a code, if there were any."""
        if not self._counts:
            return []
        codes = listing(f"{code:.10g}" for code in self._codes)
        places = listing(f"{count:,} in {name}" for name, count in self._counts.items())
        return [f"Cells with a missing code ({codes}) count as missing values: {places}."]
