"""The default call on a table, in a fresh process, by this checkout or by the first release."""

import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pandas as pd

FIRST_RELEASE = "130d4a7"
CHECKOUT = Path(__file__).parents[1]

# The first call, on a few rows, loads the libraries and compiles the kernels.
_PROGRAM = """
import json, sys, time, warnings
import pandas as pd
from pme_nb import from_data
warnings.simplefilter("ignore")
table = pd.read_csv(sys.argv[1])
few = table.iloc[:300, -3:].assign(Y=table.iloc[:300, -2] ** 2)
for method in ("surrogate", "knn", "linear"):
    from_data(few, "Y", method=method, resamples=2, progress=False)
start = time.perf_counter()
result = from_data(table, "Y", seed=int(sys.argv[2]), progress=False)
print(json.dumps([time.perf_counter() - start, result.to_frame()[["shapley", "pme"]].to_dict()]))
"""


class Call(NamedTuple):
    seconds: float
    indices: pd.DataFrame


@contextmanager
def first_release() -> Iterator[Path]:
    """A folder that holds the package as it was then. It comes from the repository's history."""
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.check_output(["git", "archive", FIRST_RELEASE, "pme_nb"], cwd=CHECKOUT)
        subprocess.run(["tar", "-x"], input=archive, cwd=folder, check=True)
        yield Path(folder)


def default_call(package_folder: Path, table: pd.DataFrame, seed: int) -> Call:
    """Time `from_data` on a table whose last column, Y, is the target."""
    with tempfile.TemporaryDirectory() as folder:
        table.to_csv(Path(folder, "table.csv"), index=False)
        environment = os.environ | {"PYTHONPATH": str(package_folder)}
        command = [sys.executable, "-c", _PROGRAM, "table.csv", str(seed)]
        seconds, indices = json.loads(subprocess.check_output(command, cwd=folder, env=environment))
    return Call(seconds, pd.DataFrame(indices))
