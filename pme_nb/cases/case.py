"""A model with its input law and a title."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from pme_nb.execution.runner import Runner
from pme_nb.laws.draws import uniforms
from pme_nb.laws.law import LawLike
from pme_nb.models.input_types import InputTypes
from pme_nb.models.model import ModelLike
from pme_nb.models.study import numeric_study
from pme_nb.support.arguments import checked_count, checked_seed
from pme_nb.support.errors import PMEError
from pme_nb.support.types import ParameterValues, SeedLike


@dataclass(frozen=True)
class Case:
    """A model with the law of its inputs. It unpacks into the two, so ``exact(*case)`` works.

    Parameters
    ----------
    title : str
        A line that describes the case.
    model : str, SymPy expression, sequence of coefficients or callable
        The model, as for `estimate`. A callable must take an ``(n, d)`` array of rows.
    inputs : law
        The joint law of the inputs, such as a `Gaussian`.
    source : str, optional
        Where the case comes from.
    params : dict, optional
        A valid value for each parameter of the model and the law, by name. Unpacking leaves the parameters free, so
        pass this on to fix them: ``estimate(*case, params=case.params)``.

    Attributes
    ----------
    title, model, inputs, source, params
        The arguments, as they were given.

    Examples
    --------
    >>> from pme_nb import Gaussian, cases, exact
    >>> case = cases.Case("A weighted sum", "x1 + 2*x2", Gaussian(["x1", "x2"]))
    >>> exact(*case).pme.to_dict()
    {'x1': 1/5, 'x2': 4/5}
    """

    title: str
    model: ModelLike
    inputs: LawLike
    source: str = ""
    params: ParameterValues | None = field(default=None, hash=False)  # a dict has no hash

    def __iter__(self) -> Iterator[Any]:
        return iter((self.model, self.inputs))

    def sample(self, rows: int, *, params: ParameterValues | None = None, seed: SeedLike | None = None) -> pd.DataFrame:
        """Draw independent rows of inputs, and run the model on them.

        Parameters
        ----------
        rows : int
            The number of runs, at least 1.
        params : dict, optional
            A value for each parameter of the model and the law, by name. By default, the case's own `params`.
        seed : int or numpy.random.Generator, optional
            The same integer gives the same table. By default a fresh seed is drawn.

        Returns
        -------
        pandas.DataFrame
            A column for each input, and the output in the column ``Y``. Several outputs go by their names, or else
            as ``Y0``, ``Y1`` and so on. It suits `from_data` and `plot_pairs`.

        Raises
        ------
        PMEError
            If a parameter has no value, or a value outside its valid range.

        Examples
        --------
        >>> from pme_nb import cases
        >>> runs = cases.shapley_joke.sample(100, params={"rho": 0.5}, seed=0)
        >>> len(runs), list(runs.columns)
        (100, ['x1', 'x2', 'Y'])
        """
        study = numeric_study(self.model, self.inputs, None, self.params if params is None else params)
        names = study.law.names
        rng = np.random.default_rng(checked_seed(seed))
        x = study.law.sample(uniforms(rng, checked_count(rows, "rows", 1), len(names)))
        run_model = Runner(study.model, InputTypes.of(study.law))
        values, labels = run_model(x).outputs
        columns = ["Y"] if len(labels) == 1 else [label if isinstance(label, str) else f"Y{label}" for label in labels]
        if clashes := [column for column in columns if column in names]:
            raise PMEError(f"The output's column would have the name of the input {clashes[0]}. Rename that input.")
        return pd.concat([pd.DataFrame(x, columns=names), pd.DataFrame(values, columns=columns)], axis="columns")
