"""A law as it is typed into the workbench, and the Python that builds it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations
from typing import Any, NamedTuple

import sympy as sp
from sympy import stats
from sympy.printing.str import StrPrinter

from pme_nb.laws.copula import GaussianCopula
from pme_nb.laws.gaussian import Gaussian
from pme_nb.laws.law import InputLaw
from pme_nb.parsing.values import as_typed, to_formula
from pme_nb.support.errors import PMEError
from pme_nb.symbolic import typeset
from pme_nb.symbolic.names import substitute, symbols_of


class Family(NamedTuple):
    """A distribution of `sympy.stats`, and its arguments for a given mean and standard deviation."""

    distribution: str
    arguments: Callable[[sp.Expr, sp.Expr], tuple[sp.Expr, ...]]
    is_positive: bool = False


def _lognormal_arguments(mean: sp.Expr, std: sp.Expr) -> tuple[sp.Expr, sp.Expr]:
    variance_of_log = sp.log(1 + (std / mean) ** 2)
    return sp.log(mean) - variance_of_log / 2, sp.sqrt(variance_of_log)


FAMILIES = {
    "normal": Family("Normal", lambda mean, std: (mean, std)),
    "uniform": Family("Uniform", lambda mean, std: (mean - sp.sqrt(3) * std, mean + sp.sqrt(3) * std)),
    "lognormal": Family("LogNormal", _lognormal_arguments, is_positive=True),
    "gamma": Family("Gamma", lambda mean, std: ((mean / std) ** 2, std**2 / mean), is_positive=True),
    "Laplace": Family("Laplace", lambda mean, std: (mean, std / sp.sqrt(2))),
    "logistic": Family("Logistic", lambda mean, std: (mean, sp.sqrt(3) * std / sp.pi)),
}


class TypedInput(NamedTuple):
    family: str = "normal"
    mean: str = "0"
    deviation: str = "1"


class TypedLaw(NamedTuple):
    """Inputs by name, and the correlations of their normal scores by pair."""

    inputs: Mapping[str, TypedInput]
    correlations: Mapping[tuple[str, str], str]

    @classmethod
    def of(cls, law: Gaussian) -> TypedLaw:
        """A Gaussian law as a user would type it."""
        names = law.names
        stds = [to_formula(scale, "std") for scale in law.scales]
        matrix = sp.Matrix([[to_formula(entry, law.kind) for entry in row] for row in law.matrix])
        if law.kind == "cov":
            stds = [sp.sqrt(variance) for variance in matrix.diagonal()]
            matrix = sp.Matrix(len(names), len(names), lambda i, j: law.cov[i, j] / (stds[i] * stds[j]))
        inputs = {name: TypedInput("normal", _text(law.mean[i]), _text(stds[i])) for i, name in enumerate(names)}
        pairs = combinations(range(len(names)), 2)
        return cls(inputs, {(names[i], names[j]): _text(matrix[i, j]) for i, j in pairs})

    def correlation(self, first: str, second: str) -> str:
        return self.correlations.get((first, second), self.correlations.get((second, first), "0"))

    def with_names(self, names: Sequence[str]) -> TypedLaw:
        """New inputs are standard normal, and independent of the others."""
        return TypedLaw({name: self.inputs.get(name, TypedInput()) for name in names}, self.correlations)

    def build(self) -> InputLaw:
        if self._is_gaussian:
            return Gaussian(list(self.inputs), **self._gaussian_options)
        laws = {name: getattr(stats, kind)(name, *arguments) for name, (kind, arguments) in self._marginals.items()}
        return GaussianCopula(laws, self._nonzero_correlations)

    def code(self) -> tuple[list[str], str]:
        """The import lines, and an expression for the law. Users' text appears only in string literals."""
        if self._is_gaussian:
            options = "".join(f", {key}={value!r}" for key, value in self._gaussian_options.items())
            return ["from pme_nb import Gaussian"], f"Gaussian({list(self.inputs)!r}{options})"
        lines = ["GaussianCopula(", "    {"]
        for name, (kind, arguments) in self._marginals.items():
            lines.append(f"        {name!r}: stats.{kind}({name!r}, {', '.join(map(_Python().doprint, arguments))}),")
        lines += ["    },", f"    corr={self._nonzero_correlations!r},", ")"]
        return ["import sympy as sp", "from sympy import stats", "from pme_nb import GaussianCopula"], "\n".join(lines)

    @property
    def _is_gaussian(self) -> bool:
        return all(own.family == "normal" for own in self.inputs.values())

    @property
    def _nonzero_correlations(self) -> dict[tuple[str, str], str]:
        return {pair: text for pair, text in self.correlations.items() if text != "0"}

    @property
    def _gaussian_options(self) -> dict[str, Any]:
        options = {
            "mean": {name: own.mean for name, own in self.inputs.items() if own.mean != "0"},
            "std": {name: own.deviation for name, own in self.inputs.items() if own.deviation != "1"},
            "corr": self._nonzero_correlations,
        }
        return {key: value for key, value in options.items() if value}

    @property
    def _marginals(self) -> dict[str, tuple[str, tuple[sp.Expr, ...]]]:
        """The distribution and the arguments of each input."""
        moments = {}
        must_be_positive = []
        for name, own in self.inputs.items():
            mean = to_formula(own.mean, f"the mean of {name}")
            std = to_formula(own.deviation, f"the deviation of {name}")
            moments[name] = (mean, std)
            if std.is_nonpositive:
                raise PMEError(f"The deviation of {name} must be positive, not {own.deviation}.")
            if FAMILIES[own.family].is_positive and mean.is_nonpositive:
                raise PMEError(f"A {own.family} law needs a positive mean, but that of {name} is {own.mean}.")
            must_be_positive += [std, mean] if FAMILIES[own.family].is_positive else [std]

        # The arguments hold squares, which would let a slider go below 0 unnoticed.
        bare = symbols_of(formula for formula in must_be_positive if formula.is_Symbol)
        positive = {key: sp.Symbol(symbol.name, positive=True) for key, symbol in bare.items()}
        marginals = {}
        for name, own in self.inputs.items():
            family = FAMILIES[own.family]
            marginals[name] = (family.distribution, family.arguments(*(substitute(x, positive) for x in moments[name])))
        return marginals


def _text(formula: sp.Expr) -> str:
    return as_typed(formula) if formula.is_Rational else typeset.text(formula)


class _Python(StrPrinter):
    """Writes a formula as exact SymPy code, for a module that is imported as `sp`."""

    def _print_Symbol(self, symbol: sp.Symbol) -> str:
        return f"sp.Symbol({symbol.name!r}{', positive=True' if symbol.is_positive else ''})"

    def _print_Rational(self, number: sp.Rational) -> str:
        return str(number.p) if number.q == 1 else f"sp.Rational({number.p}, {number.q})"

    def _print_NumberSymbol(self, constant: sp.Expr) -> str:
        return f"sp.{constant}"

    _print_Pi = _print_Exp1 = _print_EulerGamma = _print_NumberSymbol

    def _print_Pow(self, power: sp.Pow, rational: bool = False) -> str:
        if power.exp == sp.S.Half:
            return f"sp.sqrt({self._print(power.base)})"
        return str(super()._print_Pow(power, rational=True))

    def _print_Function(self, call: sp.Expr) -> str:
        name = call.func.__name__
        if getattr(sp, name, None) is not call.func or isinstance(call, sp.Piecewise):
            raise PMEError(f"{name} in a mean or a deviation cannot be written as SymPy code.")
        return f"sp.{name}({', '.join(map(self._print, call.args))})"

    _print_LatticeOp = _print_Heaviside = _print_Function
