"""What the preprint prints about its cases, as data. No verdict is stored here.

A side of a claim is text or LaTeX as printed, or a function of the results that the package derives.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import sympy as sp

from pme_nb.games.allocations import proportional_values, shapley_values
from pme_nb.games.game import Game
from pme_nb.results.result import Result


class Derived(NamedTuple):
    """The exact results that the claims are about."""

    joke: Result
    exogenous: Result
    unbalanced: Result
    tabulated: Result
    printed: Result
    ishigami: Result


Side = Any | Callable[[Derived], Any]


@dataclass(frozen=True)
class Claim:
    """`instead` is what we believe to be true if this fails. It is checked like any other claim."""

    label: str
    left: Side
    relation: str
    right: Side
    where: Mapping[str, tuple[Any, Any]] = field(default_factory=dict)
    instead: "Claim | None" = None


RANGES = {"rho": (-1, 1), "alpha": (0, 1)}
rho, alpha, beta = sp.symbols("rho alpha beta")
_NAMES = {"shapley": "Sh", "pme": "PME"}


def _index(case: str, index: str, i: int, **point: Any) -> Callable[[Derived], sp.Expr]:
    return lambda d: getattr(getattr(d, case).subs(point), index)[f"x{i}"]


def _slope(side: Side, symbol: sp.Symbol, order: int = 1) -> Callable[[Derived], sp.Expr]:
    return lambda d: side(d).diff(symbol, order)


def _table(place: str, case: str, index: str, printed: list[str], factor: int = 0) -> list[Claim]:
    """A printed column. With a `factor`, its entries are multiplied by that many variances."""

    def left(i: int) -> Side:
        return lambda d: _index(case, index, i)(d) * (factor * getattr(d, case).variance if factor else 1)

    scale = ["", "Var Y * ", "2 Var Y * "][factor]
    return [Claim(f"{place}: {scale}{_NAMES[index]}{i}", left(i), "==", text) for i, text in enumerate(printed, 1)]


def _first_tables() -> list[Claim]:
    return [
        *_table("Example 1", "joke", "shapley", [r"1- \frac{\rho^2}{2}", r"\frac{\rho^2}{2}"]),
        *_table("Table 2", "exogenous", "shapley", [r"1/2 - \rho^2/4", "1/2", r"\rho^2/4"]),
        *_table("Table 2", "exogenous", "pme", ["1/2", "1/2", "0"]),
    ]


def _two_players() -> list[Claim]:
    game = Game([0, "v1", "v2", "v"], [1, 2])

    def claim(name: str, allocate: Callable[[Game], Any], i: int, part: str) -> Claim:
        return Claim(f"Two players: {name}{i}", lambda _: allocate(game)[i], "==", f"v{i} + {part}*(v - v1 - v2)")

    proportional = [claim("PV", proportional_values, i, f"v{i}/(v1 + v2)") for i in (1, 2)]
    return proportional + [claim("Shap", shapley_values, i, "1/2") for i in (1, 2)]


def _theorem() -> list[Claim]:
    # The total indices of this model are continuous in rho, so a continuous allocation of them would be too.
    return [
        Claim(
            "Theorem 1: the extension is continuous (PME2 of Table 3 at beta = 2, as rho -> 1)",
            lambda d: d.unbalanced.subs({"beta": 2}).limit("rho", 1).pme["x2"],
            "==",
            _index("unbalanced", "pme", 2, beta=2, rho=1),
            instead=Claim(
                "Theorem 1: it is continuous there with one largest null coalition (as beta -> 0)",
                lambda d: d.unbalanced.limit("beta", 0).pme["x3"],
                "==",
                _index("unbalanced", "pme", 3, beta=0),
            ),
        )
    ]


def _table_3() -> list[Claim]:
    shapley = [
        "1",
        r"\beta^2+\beta\rho + \frac{1}{2} \rho^2(1-\beta^2)",
        r"1+\beta\rho - \frac{1}{2} \rho^2(1-\beta^2)",
    ]
    pme = ["1", r"\frac{\beta^2(1+\beta^2+2\rho\beta)}{(1+\beta^2)}", r"\frac{(1+\beta^2+2\rho\beta)}{(1+\beta^2)}"]
    claims = [
        Claim("Table 3: Var Y", lambda d: d.unbalanced.variance, "==", r"2+ \beta^2 +2\rho\beta"),
        *_table("Table 3", "unbalanced", "shapley", shapley, factor=1),
        *_table("Table 3", "unbalanced", "pme", pme, factor=1),
    ]
    for i in (2, 3):
        sides = (_index("unbalanced", index, i, beta=1) for index in _NAMES)
        claims.append(Claim(f"Table 3, beta = 1: Sh{i} = PME{i}", next(sides), "==", next(sides)))

    alone, tied = r"\frac{1}{2 + \beta^2 + 2\beta}", r"\frac{\frac12\beta^2 + \beta + \frac12}{2 + \beta^2 + 2\beta}"
    shared = r"\frac{1 + \beta^2 + 2\beta}{(2 + \beta^2 + 2\beta)(1 + \beta^2)}"
    limits = {
        "shapley": [(alone, "0"), (tied, "1/2"), (tied, "1/2")],
        "pme": [(alone, "0"), (rf"\beta^2 {shared}", "1"), (shared, "0")],
    }
    for index, column in limits.items():
        for i, (near, far) in enumerate(column, 1):
            label = f"Table 3: {_NAMES[index]}{i} as rho -> 1"
            claims.append(Claim(label, _limit(index, i, rho=1), "==", near))
            claims.append(Claim(f"{label}, then beta -> oo", _limit(index, i, rho=1, beta=sp.oo), "==", far))
    return claims


def _limit(index: str, i: int, **targets: Any) -> Side:
    def side(d: Derived) -> sp.Expr:
        result = d.unbalanced
        for name, value in targets.items():
            result = result.limit(name, value)
        return getattr(result, index)[f"x{i}"]

    return side


def _figure_2() -> list[Claim]:
    sh2, sh3, pme2, pme3 = (_index("unbalanced", index, i, beta=2) for index in _NAMES for i in (2, 3))
    far2, far3 = _limit("pme", 2, rho=1, beta=sp.oo), _limit("pme", 3, rho=1, beta=sp.oo)
    pme2_at_10 = _index("unbalanced", "pme", 2, beta=10)
    two = "Figure 2, beta = 2"
    claims = [
        Claim(
            "Text after Table 3: PME favour X3 for its large coefficient",
            far3,
            ">",
            far2,
            instead=Claim("Text after Table 3: they favour X2, as the limits above show", far2, ">", far3),
        ),
        Claim(f"{two}: PME2 increases", _slope(pme2, rho), ">", 0),
        Claim(f"{two}: PME3 increases", _slope(pme3, rho), ">", 0),
        Claim(f"{two}: PME2 is concave", _slope(pme2, rho, 2), "<", 0),
        Claim(f"{two}: PME3 is concave", _slope(pme3, rho, 2), "<", 0),
        Claim(f"{two}: Sh2 is concave", _slope(sh2, rho, 2), "<", 0),
        Claim(f"{two}: Sh3 is convex", _slope(sh3, rho, 2), ">", 0),
        Claim(f"{two}: PME2 > PME3", pme2, ">", pme3),
        Claim(f"{two}: Sh2 rises below rho = -0.245", _slope(sh2, rho), ">", 0, {"rho": (-1, "-0.245")}),
        Claim(f"{two}: Sh2 falls above rho = -0.235", _slope(sh2, rho), "<", 0, {"rho": ("-0.235", 1)}),
        Claim(f"{two}: Sh3 falls below rho = -0.545", _slope(sh3, rho), "<", 0, {"rho": (-1, "-0.545")}),
        Claim(f"{two}: Sh3 rises above rho = -0.535", _slope(sh3, rho), ">", 0, {"rho": ("-0.535", 1)}),
        Claim(
            "Figure 2, beta = 10: PME2 stays within a point of 98%",
            lambda d: abs(pme2_at_10(d) - sp.Rational(98, 100)),
            "<",
            "0.01",
        ),
    ]
    for name, side, point in (
        ("Sh2", sh2, -sp.Rational(3, 2) + sp.sqrt(57) / 6),
        ("Sh3", sh3, -sp.Rational(3, 2) + sp.sqrt(33) / 6),
    ):
        claims.append(Claim(f"{two}: {name} turns at rho = {point}", _at(_slope(side, rho), rho=point), "==", 0))
    for end in (-1, 1):
        claims.append(Claim(f"{two}: Sh2 = Sh3 at rho = {end}", _at(sh2, rho=end), "==", _at(sh3, rho=end)))
    return claims


def _at(side: Side, **point: Any) -> Side:
    return lambda d: side(d).xreplace({sp.Symbol(name): value for name, value in point.items()})


def _table_4() -> list[Claim]:
    def column(place: str, case: str) -> list[Claim]:
        shapley = [r"3 + \rho^2(1-\alpha)^2  + 2\rho(1-\alpha)", r"1+2\rho^2+(2-\rho^2)(1-\alpha)^2 +2\rho(1-\alpha)"]
        variance = r"2 + (1-\alpha)^2 + 2(1-\alpha)\rho +\rho^2"
        return [
            Claim(f"{place}: Var Y", lambda d: getattr(d, case).variance, "==", variance),
            *_table(place, case, "shapley", shapley, factor=2),
            *_table(place, case, "pme", [r"\frac{2}{3+(1-\alpha)^2}", r"\frac{(1-\alpha)^2+ 1}{ 3+(1-\alpha)^2}"]),
        ]

    pairs = zip(
        column("Table 4, model as printed", "printed"),
        column("Table 4, with x1*x2 for alpha*x1*x2", "tabulated"),
        strict=True,
    )
    return [Claim(a.label, a.left, a.relation, a.right, instead=b) for a, b in pairs]


def _figure_3() -> list[Claim]:
    """The text on Figure 3 describes the table, so it is checked against the model that gives the table."""
    sh1, sh2, pme1, pme2 = (_index("tabulated", index, i) for index in _NAMES for i in (1, 2))

    def monotone(label: str, side: Side, relation: str) -> Claim:
        narrower = Claim(f"{label} when rho > 0", _slope(side, alpha), relation, 0, {"rho": (0, 1)})
        return Claim(label, narrower.left, relation, 0, instead=narrower)

    claims = [
        monotone("Figure 3: Sh1 increases with alpha", sh1, ">"),
        monotone("Figure 3: Sh2 decreases with alpha", sh2, "<"),
        Claim("Figure 3: PME1 increases with alpha", _slope(pme1, alpha), ">", 0),
        Claim("Figure 3: PME2 decreases with alpha", _slope(pme2, alpha), "<", 0),
        Claim("Figure 3: PME do not depend on rho", _slope(pme1, rho), "==", 0),
        Claim("Figure 3: Sh1 = 1/2 at alpha = 0", _at(sh1, alpha=0), "==", "1/2"),
        Claim("Figure 3: PME1 = 1/2 at alpha = 0", _at(pme1, alpha=0), "==", "1/2"),
        Claim("Figure 3: PME1 = 2/3 at alpha = 1", _at(pme1, alpha=1), "==", "2/3"),
        Claim("Figure 3: Sh1 = 0.75 at rho = 0, alpha = 1", _at(sh1, rho=0, alpha=1), "==", "0.75"),
        Claim("Figure 3: Sh1 never exceeds 0.75", sh1, "<=", "0.75"),
    ]
    return claims + [Claim(f"Figure 3: Sh1 = 1/2 at rho = {end}", _at(sh1, rho=end), "==", "1/2") for end in (-1, 1)]


def _ishigami() -> list[Claim]:
    sh1, sh2, sh3, sh4, pme1, pme2, pme3, pme4 = (_index("ishigami", index, i) for index in _NAMES for i in range(1, 5))

    def correlation(d: Derived) -> sp.Expr:
        return rho / d.ishigami.valid_range["rho"][1]

    def at_full_correlation(i: int) -> Side:
        return lambda d: d.ishigami.subs({"rho": d.ishigami.valid_range["rho"][1]}).shapley[f"x{i}"]

    return [
        Claim(
            "Ishigami: rho is the correlation of X1 and X4",
            correlation,
            "==",
            "rho",
            instead=Claim(
                "Ishigami: rho is their covariance, and 0.99 a correlation of 0.90",
                lambda d: abs(correlation(d).subs(rho, sp.Rational(99, 100)) - sp.Rational(9, 10)),
                "<",
                "0.005",
            ),
        ),
        Claim("Ishigami: Sh2 = PME2", sh2, "==", pme2),
        *(
            Claim(f"Ishigami: PME{i} does not depend on rho", _slope(pme, rho), "==", 0)
            for i, pme in enumerate((pme1, pme2, pme3), 1)
        ),
        Claim("Ishigami: PME4 = 0", pme4, "==", 0),
        Claim("Ishigami: Sh4 = 0 at rho = 0", _at(sh4, rho=0), "==", 0),
        Claim(
            "Ishigami: Sh4 reaches Sh1 at correlation 1, where rho = pi^2/9",
            at_full_correlation(4),
            "==",
            at_full_correlation(1),
        ),
        Claim("Ishigami: Sh4 stays below Sh1 in the plotted range", sh4, "<", sh1),
        Claim(
            "Ishigami: Sh3 varies with rho (it is larger at 1/2 than at 0)",
            _at(sh3, rho=sp.S.Half),
            ">",
            _at(sh3, rho=0),
        ),
        Claim("Ishigami: Sh1 > PME1 at rho = 0", _at(sh1, rho=0), ">", pme1),
        Claim("Ishigami: Sh3 < PME3 at rho = 0", _at(sh3, rho=0), "<", pme3),
    ]


CLAIMS = (
    *_first_tables(),
    *_two_players(),
    *_theorem(),
    *_table_3(),
    *_figure_2(),
    *_table_4(),
    *_figure_3(),
    *_ishigami(),
)
