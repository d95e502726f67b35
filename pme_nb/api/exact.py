"""Closed forms."""

from typing import Any

from pme_nb.closed_form.derivation import derive
from pme_nb.models.study import Study
from pme_nb.results.result import Result


def exact(model: Any, inputs: Any, *, groups: Any = None) -> Result:
    """Derive the Shapley effects, PME, first-order and total indices in closed form.

    `model` is formula text, a SymPy expression, or an array of linear coefficients. Names that are not inputs
    are parameters. `groups` maps a name to the inputs that play as one. Float coefficients with a numeric
    Gaussian law give floats; everything else stays exact.

    >>> from pme_nb import Gaussian
    >>> result = exact("x1", Gaussian(["x1", "x2"], corr="rho"))
    >>> result.shapley["x2"], result.pme["x2"]
    (rho**2/2, 0)
    """
    study = Study.of(model, inputs, groups)
    return Result(derive(study), "exact", _study=study)
