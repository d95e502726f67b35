"""The forms that a model takes: a formula, a formula for each of several outputs, linear coefficients, or a function.

Every form has its `parameters`, gives a copy with some of them `replaced`, and can be called on an array with a
row for each run and a column for each input.
"""

from __future__ import annotations

import inspect
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import sympy as sp

from pme_nb.laws.law import InputLaw
from pme_nb.laws.matrices import entries
from pme_nb.models.fitted import FittedEstimator, estimator_function, matched_by_name
from pme_nb.models.formula_outputs import entries_by_output
from pme_nb.models.parameter_names import check_parameters
from pme_nb.parsing.model_text import read_model
from pme_nb.parsing.values import to_formula
from pme_nb.support.errors import PMEError, prefixing_errors, shorten
from pme_nb.support.types import FormulaLike, OutputLabel
from pme_nb.symbolic.names import canonical_name, substitute, symbols_of
from pme_nb.symbolic.numeric import evaluate

# Whatever a user's function returns. The code that runs the model checks it.
UncheckedOutput: TypeAlias = Any


@dataclass(frozen=True)
class FormulaModel:
    """A formula in `symbols`, one for each input, and in parameters."""

    formula: sp.Expr
    symbols: tuple[sp.Symbol, ...]

    @property
    def parameters(self) -> set[sp.Symbol]:
        """The symbols of the formula that are not inputs."""
        return self.formula.free_symbols - set(self.symbols)

    def replaced(self, values: Mapping[str, sp.Expr]) -> FormulaModel:
        """This model with parameters replaced by `values`, whose keys are canonical names."""
        # `to_formula` refuses values that make the model infinite or complex.
        return FormulaModel(to_formula(substitute(self.formula, values), "the model"), self.symbols)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The output for each row of `x`."""
        columns = dict(zip(self.symbols, x.T, strict=True))
        # A constant formula evaluates to a single number.
        return np.broadcast_to(evaluate(self.formula, columns), len(x))


@dataclass(frozen=True, eq=False)
class VectorModel:
    """A formula for each of several outputs, by label. They share their `symbols` and their parameters."""

    outputs: Mapping[OutputLabel, FormulaModel]
    symbols: tuple[sp.Symbol, ...]

    @cached_property
    def formula(self) -> sp.Tuple:
        """The formulas of all the outputs, in order."""
        return sp.Tuple(*(output.formula for output in self.outputs.values()))

    @cached_property
    def parameters(self) -> set[sp.Symbol]:
        """The symbols of any formula that are not inputs."""
        return self.formula.free_symbols - set(self.symbols)

    def replaced(self, values: Mapping[str, sp.Expr]) -> VectorModel:
        """This model with parameters replaced by `values`, whose keys are canonical names."""
        return VectorModel({label: output.replaced(values) for label, output in self.outputs.items()}, self.symbols)

    def __call__(self, x: np.ndarray) -> dict[OutputLabel, np.ndarray]:
        """Each output for each row of `x`."""
        return {label: output(x) for label, output in self.outputs.items()}


@dataclass(frozen=True, eq=False)
class LinearModel:
    """A linear form with numeric coefficients. They stay an array, so that a model of many inputs is cheap."""

    coefficients: np.ndarray
    symbols: tuple[sp.Symbol, ...]
    parameters = frozenset[sp.Symbol]()

    @cached_property
    def formula(self) -> sp.Expr:
        """The linear form as an exact formula."""
        return _linear_form(self.coefficients, self.symbols)

    def replaced(self, values: Mapping[str, sp.Expr]) -> LinearModel:
        """This model itself, since it has no parameters."""
        return self

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """The output for each row of `x`."""
        return x @ self.coefficients.astype(float)


@dataclass(frozen=True)
class FunctionModel:
    """A user's function of an (n, d) array, or of one row."""

    function: Callable[[np.ndarray], UncheckedOutput]
    parameters = frozenset[sp.Symbol]()

    @property
    def needed_arguments(self) -> int:
        """How many of the function's arguments have no default. It is 1 if the function does not tell."""
        try:
            arguments = inspect.signature(self.function).parameters.values()
        except (TypeError, ValueError):
            return 1
        single = [own for own in arguments if own.kind not in (own.VAR_POSITIONAL, own.VAR_KEYWORD)]
        return sum(own.default is own.empty for own in single)

    def replaced(self, values: Mapping[str, sp.Expr]) -> FunctionModel:
        """This model itself, since it has no parameters."""
        return self

    def __call__(self, x: np.ndarray) -> UncheckedOutput:
        """What the function returns for `x`."""
        return self.function(x)


Model = FormulaModel | VectorModel | LinearModel | FunctionModel

# What a user may give as a model: a formula or several, linear coefficients, a function, or a fitted estimator.
ModelLike: TypeAlias = (
    str
    | sp.Expr
    | Mapping[Any, FormulaLike]
    | sp.MatrixBase
    | Sequence[FormulaLike]
    | np.ndarray
    | pd.Series
    | Callable[[np.ndarray], UncheckedOutput]
    | FittedEstimator
)


def to_model(
    model: ModelLike, names: Sequence[str], parameter_names: Collection[str] = (), law: InputLaw | None = None
) -> Model:
    """Whatever a user gives as a model of the inputs `names`, in one of the four forms.

    Text or LaTeX may spell the inputs, and the law's `parameter_names`, as a paper does. A fitted estimator gets its
    columns in the types that `law` gives them.

    >>> to_model("a*x + y", ["x", "y"]).parameters
    {a}
    >>> to_model([2, 3], ["x", "y"]).formula
    2*x + 3*y
    """
    if isinstance(model, str):
        return _from_formula(read_model(model, names, parameter_names), names)
    by_output = entries_by_output(model, names)
    if by_output is not None:
        return _from_outputs(by_output, names, parameter_names)
    # An immutable SymPy matrix is an `Expr` too, but it holds coefficients.
    if isinstance(model, sp.Expr) and not isinstance(model, sp.MatrixBase):
        return _from_formula(to_formula(model, "the model", names), names)
    if isinstance(model, list | tuple | np.ndarray | pd.Series | sp.MatrixBase):
        return _from_coefficients(entries.vector(model, names, "the coefficient array", default=0), names)
    if callable(model):
        return FunctionModel(matched_by_name(model, names, law))
    if isinstance(model, FittedEstimator):
        return FunctionModel(estimator_function(model, names, law))
    raise PMEError(
        "A model is formula text, a SymPy expression, a dict of these, an array of coefficients, a function or a "
        f"fitted estimator, not {shorten(repr(model))}."
    )


def _from_formula(formula: sp.Expr, names: Sequence[str]) -> FormulaModel:
    """The model with one symbol for each name. An input keeps the formula's symbol, and so its assumptions."""
    in_formula = symbols_of([formula])
    symbols = tuple(in_formula.get(canonical_name(name), sp.Symbol(name)) for name in names)
    return FormulaModel(substitute(formula, in_formula), symbols)


def vector_model(formulas: Mapping[OutputLabel, sp.Expr], names: Sequence[str]) -> VectorModel:
    """The model with these formulas as its outputs, and one symbol for each name in all of them."""
    in_formulas = symbols_of(formulas.values())
    symbols = tuple(in_formulas.get(canonical_name(name), sp.Symbol(name)) for name in names)
    outputs = {label: FormulaModel(substitute(formula, in_formulas), symbols) for label, formula in formulas.items()}
    return VectorModel(outputs, symbols)


def _from_outputs(
    by_output: Mapping[OutputLabel, object], names: Sequence[str], parameter_names: Collection[str]
) -> VectorModel:
    formulas = {}
    for label, entry in by_output.items():
        with prefixing_errors(f"For the output {label!r}"):
            formulas[label] = _formula_of_output(entry, names, parameter_names)
    model = vector_model(formulas, names)
    if set(by_output) <= set(names) and model.formula.free_symbols.isdisjoint(model.symbols):
        raise PMEError(
            "A dict as a model holds a formula for each output, but none of these holds an input. "
            "Give the coefficients of a linear model as a list or a Series."
        )
    return model


def _formula_of_output(entry: object, names: Sequence[str], parameter_names: Collection[str]) -> sp.Expr:
    if isinstance(entry, str):
        return read_model(entry, names, parameter_names)
    if isinstance(entry, list | tuple | np.ndarray | pd.Series | sp.MatrixBase):
        return _from_coefficients(entries.vector(entry, names, "the coefficient array", default=0), names).formula
    if callable(entry) and not isinstance(entry, sp.Expr):
        raise PMEError("It is a function. Give formulas, or one function that returns a dict of all the outputs.")
    return to_formula(entry, "the model", names)


def _from_coefficients(coefficients: np.ndarray, names: Sequence[str]) -> LinearModel | FormulaModel:
    """A linear model, which becomes a formula if its coefficients hold parameters."""
    symbols = tuple(sp.Symbol(name) for name in names)
    parameters = symbols_of(entries.formulas_in(coefficients))
    if not parameters:
        return LinearModel(coefficients, symbols)
    check_parameters(parameters, names)
    return FormulaModel(substitute(_linear_form(coefficients, symbols), parameters), symbols)


def _linear_form(coefficients: np.ndarray, symbols: Sequence[sp.Symbol]) -> sp.Expr:
    pairs = zip(coefficients, symbols, strict=True)
    return sp.Add(*(to_formula(coefficient, "a coefficient") * symbol for coefficient, symbol in pairs))
