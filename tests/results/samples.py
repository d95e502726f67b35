"""One result of each kind that can be saved."""

from itertools import combinations

import sympy as sp
from scipy import stats
from sympy import stats as symbolic

from pme_nb import Gaussian, GaussianCopula, Independent, Joint, cases, estimate, exact, from_data
from tests.oracles import REFERENCE, names

_T = sp.Symbol("t")
_MARGINALS = {
    "u": symbolic.Uniform("u", 0, sp.Symbol("w", positive=True)),
    "d": symbolic.Die("d", 3),
    "k": symbolic.ContinuousRV(_T, 2 * _T, sp.Interval(0, 1)),
}
_PAIRS = {(a, b): f"r{a[1]}{b[1]}" for a, b in combinations(names(4), 2)}
_CHAIN = Gaussian(names(3), corr={("x1", "x2"): 0.5})

RESULTS = {
    "formulas": lambda: exact(*cases.unbalanced),
    "limit": lambda: exact(*cases.unbalanced).limit("rho", 1),
    "transcendental": lambda: exact("sin(x1) + exp(x2)", Gaussian(names(2), std="pi/3", corr="rho")),
    "shared": lambda: exact(list("abcd"), Gaussian(names(4), corr=_PAIRS)),
    "laws": lambda: exact(
        "u*d + abs(2*k - 1)*g + c",
        Joint(Independent(_MARGINALS), Gaussian(["g"], mean="sqrt(2)"), GaussianCopula({"c": stats.gamma(2)}, 0)),
        groups={"<ud>": ["u", "d"]},
    ),
    "floats": lambda: exact([1.0, 0.0, 2.0], _CHAIN),
    "estimate": lambda: estimate("x1*x3", _CHAIN, budget=1_024, level=0.9, seed=3),
    "orderings": lambda: estimate("x1*x3", _CHAIN, method="orderings", budget=1_024, seed=3),
    "data": lambda: from_data(REFERENCE / "swiss.csv", "Fertility", method="linear", resamples=20, seed=3),
}
