"""An index as a function that a user calls with arrays."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import sympy as sp
from numpy.typing import ArrayLike

from pme_nb.closed_form.evaluation import Evaluator
from pme_nb.results.formatting import Value
from pme_nb.support.errors import PMEError, listing
from pme_nb.symbolic.names import canonical_name, match_parameters
from pme_nb.symbolic.numeric import evaluate
from pme_nb.symbolic.ranges import ValidRange


@dataclass(frozen=True, repr=False)
class NumericFunction:
    """One index as a vectorised function of the parameters, as `Result.to_function` returns it.

    Call it with a number or an array for each parameter, by name or in the order of `Result.parameters`. The arguments
    broadcast, and the answer has one more axis, the last, for the inputs. It is NaN outside the valid range.

    Attributes
    ----------
    formulas : sequence
        The index of each input, as the result holds it.
    index : str
        The name of the index.
    valid_range : Mapping
        The parameters, and the values of them that give a valid law.
    evaluator : Evaluator or None
        What evaluates the index from the model, so that it is right at degenerate points too. It is None where there
        is no model, as after a limit, and `formulas` are then evaluated as they stand.

    Examples
    --------
    >>> from pme_nb import Gaussian, exact
    >>> pme = exact("x1 + beta*x2", Gaussian(["x1", "x2"], corr="rho")).to_function("pme")
    >>> pme
    <function pme(beta, rho)>
    >>> pme(2, rho=0.5)
    array([0.2, 0.8])
    """

    formulas: Sequence[Value] | np.ndarray
    index: str
    valid_range: ValidRange
    evaluator: Evaluator | None
    _ignored: tuple[sp.Symbol, ...] = ()  # the parameters that only the model's other outputs hold

    def __call__(self, /, *ordered: ArrayLike, **named: ArrayLike) -> np.ndarray:
        """Evaluate the index at one point or at many.

        Parameters
        ----------
        *ordered : array_like
            The values of the first parameters, in the order of `Result.parameters`.
        **named : array_like
            The values of the other parameters, by name.

        Returns
        -------
        numpy.ndarray
            An array of the arguments' broadcast shape, with one more axis, the last, for the inputs.

        Raises
        ------
        PMEError
            If a parameter is unknown, missing or given twice, or the values are not finite or do not broadcast.

        Examples
        --------
        >>> from pme_nb import Gaussian, exact
        >>> pme = exact("x1 + beta*x2", Gaussian(["x1", "x2"], corr="rho")).to_function("pme")
        >>> pme(beta=[[1], [2], [3]], rho=[0, 0.2, 0.4, 0.6]).shape
        (3, 4, 2)
        """
        points, shape = _broadcast_and_flatten(self._bind(ordered, named))
        count = int(np.prod(shape))
        if self.evaluator is None:
            by_input = self._evaluate_formulas(points, count)
        else:
            by_input = self.evaluator(points, count)[self.index]
        return by_input.T.reshape(*shape, len(by_input))

    def _bind(self, ordered: Sequence[ArrayLike], named: Mapping[str, ArrayLike]) -> dict[str, ArrayLike]:
        """The argument for each parameter, by its canonical name."""
        parameters = self.valid_range.parameters
        by_name = match_parameters(named, (*parameters, *self._ignored))
        by_position = {canonical_name(parameter): value for parameter, value in zip(parameters, ordered, strict=False)}
        too_many = len(ordered) > len(parameters)
        given_twice = by_name.keys() & by_position.keys()
        if too_many or given_twice:
            raise PMEError(f"Give each parameter once. They are: {listing(parameters)}.")
        arguments = by_name | by_position
        missing = [parameter for parameter in parameters if canonical_name(parameter) not in arguments]
        if missing:
            raise PMEError(f"No value for {listing(missing)}.")
        return arguments

    def _evaluate_formulas(self, points: Mapping[str, np.ndarray], count: int) -> np.ndarray:
        """The formulas as they stand, with a row for each input and a column for each of `count` points."""
        values = {parameter: points[canonical_name(parameter)] for parameter in self.valid_range.parameters}
        rows = []
        for formula in self.formulas:
            row = evaluate(sp.sympify(formula, strict=True), values)
            rows.append(np.broadcast_to(row, count))  # a constant formula gives a single number
        by_input = np.array(rows)
        for condition in self.valid_range.conditions:
            is_invalid = evaluate(condition, values) < 0
            by_input[:, is_invalid] = np.nan
        return by_input

    def __repr__(self) -> str:
        return f"<function {self.index}({', '.join(self.valid_range)})>"


def _broadcast_and_flatten(arguments: Mapping[str, ArrayLike]) -> tuple[dict[str, np.ndarray], tuple[int, ...]]:
    """The arguments as flat arrays of one length, and the shape that they broadcast to."""
    try:
        arrays = np.broadcast_arrays(*(np.asarray(value, dtype=float) for value in arguments.values()))
    except (TypeError, ValueError) as error:
        raise PMEError(f"The parameters must be numbers or arrays that broadcast: {error}") from None
    shape = arrays[0].shape if arrays else ()
    points = {name: array.ravel() for name, array in zip(arguments, arrays, strict=True)}
    if not all(np.isfinite(values).all() for values in points.values()):
        raise PMEError("The parameters must be finite and not NaN.")
    return points, shape
