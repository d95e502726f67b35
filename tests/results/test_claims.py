"""Claims that name the indices of a result. The expected values are the preprint's, or worked out by hand."""

from functools import cache

import pytest
import sympy as sp
from scipy import stats

from pme_nb import Gaussian, Independent, PMEError, estimate, exact, load

NAMES = ["x1", "x2", "x3"]


@cache
def joke():
    return exact("x1", Gaussian(["x1", "x2"], corr="rho"))


@cache
def unbalanced():
    return exact(r"Y = X_1 + \beta X_2 + X_3", Gaussian(NAMES, corr={("x2", "x3"): "rho"}))


SPELLINGS = {
    "rho^2/2": r"Sh_2 Sh2 Sh₂ Sh_{2} \mathrm{Sh}_2 \text{Sh}_2 Sh_{X_2} Sh(x2) Sh[x2] Shapley[x2] \operatorname{Sh}_2 "
    r"\Sh_2 \mbox{Sh}_{x_{2}} \mathrm{Sh_2} Sh_x2 \operatorname{Sh}\left(X_2\right)",
    "0": r"PME_2 \text{PME}_2 \PME_2 S^T_2",
    "rho^2": r"S_2 S2 S^{clos}_2 S_{\{2\}}",
    "rho^4": r"S_2^2 S^2_2",
    "1 - rho^2": r"S^T_1 S_1^T S_{T_1} S_{T1} ST_1 ST1 S^{\mathrm{tot}}_1 S_{1}^{T} \St_1 S_{T,1}",
    "1": r"Var(Y) \operatorname{Var}(Y) \mathbb{V}(Y) \mathrm{Var}[Y] V(Y) \V{Y} \mathbb{V}\left(Y\right)",
}


@pytest.mark.parametrize("value", SPELLINGS)
def test_spellings(value):
    report = joke().verify([f"{spelling} = {value}" for spelling in SPELLINGS[value].split()])
    assert [claim for claim, verdict in report.items() if not verdict] == []


def test_a_table_of_the_preprint_pastes():
    report = unbalanced().verify(r"""
        \begin{tabular}{l|l}\toprule
        $\V{Y} \times \Sh_1 = 1$ & $\V{Y} \times \PME_1 = 1$\\
        \midrule
        $\V{Y} \times \Sh_2 = \beta^2+\beta\rho + \frac{1}{2} \rho^2(1-\beta^2)$ &
        $\V{Y} \times \PME_2 = \frac{\beta^2(1+\beta^2+2\rho\beta)}{(1+\beta^2)}$\\
        \bottomrule
        \end{tabular}""")
    assert len(report) == 4
    assert report


def test_an_align_block():
    report = joke().verify(r"""
        \begin{align}
            Sh_1 &= 1 \nonumber \\
                 &\quad - \frac{\rho^2}{2}, & 2 Sh_2 &= \rho^2, \label{eq:sh} \\
            PME_1 &= Sh_1 + Sh_2 \\
                  &= 2 Sh_1.
        \end{align}""")
    assert [verdict.status for verdict in report.values()] == ["proved", "proved", "refuted"]
    assert next(iter(report)) == r"Sh_1 = 1 - \frac{\rho^2}{2}"


def test_a_sum_over_the_inputs():
    assert unbalanced().verify(r"\sum_{i=1}^{3} \mathrm{Sh}_i = 1")
    assert unbalanced().verify(r"\sum_{i=1}^{2} PME_i = 1 - PME_3")
    assert unbalanced().verify(r"\sum_{i=1}^{3} S^T_i = 1").status == "refuted"


def test_sets():
    assert unbalanced().verify(
        [
            r"\mathbb{V}(Y) S^{clos}_{12} = 1 + (\beta + \rho)^2",
            r"Var(Y)*S^T_{\{1,2\}} = 1 + beta^2*(1 - rho^2)",
            "Sclos[x2,x3] = 1 - ST[x1]",
        ]
    )


def test_the_verdict_shows_the_names_of_indices():
    verdict = joke().verify(r"\mathrm{Sh}_2 = \rho^2")
    assert verdict.status == "refuted"
    assert "read as: Sh[x2] == rho**2" in repr(verdict)


def test_the_range():
    assert joke().verify("Sh_2 <= 1/2", where={"rho": (0, 5)})
    assert joke().verify("Sh_2 > 0", where={"rho": (0, None)})
    assert joke().verify("Sh_2 > 0", where={"rho": sp.Interval(0, sp.S.Half)}).counterexample == {"rho": 0}
    for where in ({"rho": (2, 3)}, {"rho": sp.Interval(0, 1)}, {"rh": (0, 1)}):
        with pytest.raises(PMEError, match="rho"):
            joke().verify("Sh_2 > 0", where=where)


def test_the_typed_domain_is_kept():
    assert joke().verify("PME_2/PME_2 = 1").status == "undecided"
    assert joke().verify("1/PME_2 > 0").status == "undecided"
    assert joke().verify("Sh_2^2/Sh_2 > 0")


@pytest.mark.parametrize(
    ("claim", "message"),
    [
        ("Sh_2 = rh^2/2", "Did you mean 'rho'"),
        ("PMEE_2 = 0", "Did you mean 'PME_2'"),
        ("Sh_3 = 0", "no input 3"),
        ("S_{12} = 1", "closed index"),
        ("Sh_{1,2} = 1", "one input"),
        (r"Sh_2(\rho) = \rho^2/2", "arguments"),
        ("Var(x1) = 1", "output"),
        (r"Sh_2 > 0, \quad \rho > 0", "condition"),
        ("Sh_2 + * 2 = 1", r"Sh_2 +\+ \*"),
    ],
)
def test_refusals(claim, message):
    with pytest.raises(PMEError, match=message):
        joke().verify(claim)


def test_numbers_and_names_of_inputs():
    assert exact("a + 2*b", Gaussian(["a", "b"])).verify("Sh_2 = Sh_b = 4/5")
    swapped = exact("x1 + 2*x2", Gaussian(["x2", "x1"]))
    assert swapped.verify("Sh_{X_2} = 4/5")
    grouped = exact("x1 + x2 + x3", Gaussian(NAMES), groups={"g": ["x1", "x2"]})
    assert grouped.verify("Sh_g = 2/3")
    for result in (swapped, grouped):
        with pytest.raises(PMEError, match="unclear"):
            result.verify("Sh_1 > 0")


def test_a_parameter_that_looks_like_an_index():
    result = exact("x1 + S1*x2", Gaussian(["x1", "x2"]))
    assert result.verify("S[x1] = 1/(1 + `S1`^2)")
    with pytest.raises(PMEError, match="index or a parameter"):
        result.verify("S_1 > 0")


def test_after_subs_limit_and_load(tmp_path):
    assert joke().subs({"rho": "1/2"}).verify("Sh_2 = 1/8")
    unbalanced().limit("rho", 1).save(tmp_path / "limit.json")
    assert load(tmp_path / "limit.json").verify(r"Sh_2 = Sh_3, \quad S^{clos}_{12} = 1")


def test_an_estimate_is_refused():
    with pytest.raises(PMEError, match="estimate"):
        estimate("x1 + x2", Gaussian(["x1", "x2"]), budget=256, seed=0, progress=False).verify("Sh_1 > 0")


def test_floats_are_not_refuted_by_their_rounding():
    result = exact([1.0, 2.0, 0.0], Gaussian(NAMES, corr={("x1", "x3"): 0.3}))
    assert isinstance(result.variance, float)
    claims = [
        "Sh_2 = 4/5",
        "Sh_1 + Sh_2 + Sh_3 = 1",
        "Sh_2 = 0.81",
        "Sh_2 > Sh_1",
        "abs(Sh_2 - 0.8) < 1e-6",
        "PME_3 = 0",
    ]
    statuses = [verdict.status for verdict in result.verify(claims).values()]
    assert statuses == ["undecided", "undecided", "refuted", "proved", "proved", "proved"]


def test_scipy_moments_are_not_refuted_by_their_rounding():
    # Var X = pi^2/3 for the logistic law.
    result = exact("a*x + y", Independent({"x": stats.genlogistic(1), "y": stats.norm()}))
    assert any("SciPy" in note for note in result.notes)
    assert result.verify("Var(Y) = 1 + a^2*pi^2/3").status == "undecided"
    assert result.verify("Var(Y) = 1 + a^2*3.3").status == "refuted"


@pytest.mark.parametrize("value", [0, (0, 0)])
def test_one_value_in_where_points_to_subs(value):
    with pytest.raises(PMEError, match=r"result\.subs"):
        joke().verify("Sh_1 = PME_1", where={"rho": value})


@pytest.mark.parametrize("variance", [r"\sigma_Y^2", "V"])
def test_other_names_for_the_variance_point_to_ours(variance):
    with pytest.raises(PMEError, match=r"write Var\(Y\)"):
        unbalanced().verify(rf"Sh_1 = \frac{{1}}{{{variance}}}")


@pytest.mark.parametrize(("claimed", "places"), [("0.3077", 4), ("0.31", 2), ("0.3076", None), ("1/4", None)])
def test_a_rounded_value_is_refuted_as_such(claimed, places):
    verdict = exact("2*x1 + 3*x2", Gaussian(["x1", "x2"])).verify(f"PME_1 = {claimed}")
    assert verdict.status == "refuted"
    assert ("They agree" in repr(verdict)) == bool(places)
    if places:
        assert "4/13 (about 0.307692)" in repr(verdict) and f"agree to {places} decimals" in repr(verdict)
