"""Closed forms."""

from pme_nb.api.input_laws import read_law, with_notes_of_law
from pme_nb.closed_form.outputs import derive
from pme_nb.laws.law import LawLike
from pme_nb.models.model import ModelLike
from pme_nb.models.study import Study
from pme_nb.results.result import Result
from pme_nb.support.errors import NoClosedForm
from pme_nb.support.types import Arithmetic, GroupsLike, ParameterValues


def exact(
    model: ModelLike,
    inputs: LawLike,
    *,
    params: ParameterValues | None = None,
    groups: GroupsLike | None = None,
    arithmetic: Arithmetic = "auto",
) -> Result:
    """Derive the Shapley effects, PME, first-order and total indices in closed form.

    Parameters
    ----------
    model : str, SymPy expression, array or dict
        A formula such as ``"x1 + beta*x2^2 + (x3 > t)"``, in text or LaTeX, or the coefficients of a linear model.
        A name that is not an input is a parameter, and stays a symbol in the result. For several outputs, give a dict
        from each one's label to its formula, or a list or SymPy vector of formulas that hold inputs.
    inputs : law
        The joint law of the inputs, such as a `Gaussian`, an `Independent` or a `Joint` of them.
    params : dict, optional
        Values for some of the parameters, put in before anything is derived. Use it where a refusal says that a
        parameter needs a value. Otherwise `Result.subs` does the same afterwards.
    groups : dict or list of lists, optional
        Inputs that count as one player: a dict from each group's name to its inputs. Other inputs play alone.
    arithmetic : {"auto", "exact", "float"}, default "auto"
        How the closed form is evaluated. "auto" is exact, but turns to floats, with a note, where no parameter is left
        and exact arithmetic is past its limits. "exact" never does. "float" always gives floats once no parameter is
        left: until then the result holds formulas, and the choice takes effect in `Result.subs`.

    Returns
    -------
    Result
        The indices as SymPy formulas, or as floats. Under "auto", an array of coefficients with a numeric Gaussian law
        gives floats if either holds a float. With several outputs, they are the indices of the sum of the outputs'
        games, and `Result.outputs` has each one's own.

    Raises
    ------
    NoClosedForm
        If the model or the law is outside the class that can be derived. The message names the term.
    TooLarge
        If too many inputs are tied together, or the formulas grow too large.

    See Also
    --------
    estimate : The same indices for any model, from its runs.

    Notes
    -----
    Under a Gaussian law, a model may be a sum of polynomials, each times `exp`, `sin` or `cos` of linear forms, or
    times one threshold or kink of a linear form. Under independent inputs, it may be a sum of products of functions of
    one input each. The other laws say what they take.

    The total index of a set A of inputs is w(A) = E Var[Y | the other inputs] / Var Y. Along an ordering of the
    inputs, each is credited with what it adds to w. The Shapley effects [1]_ are the mean credits over all orderings.
    The proportional marginal effects (PME) [2]_ weigh each ordering by one over the product of the values of w along
    it, which gives exactly 0 to an input that the model does not use.

    References
    ----------
    .. [1] A. B. Owen, "Sobol' indices and Shapley value", SIAM/ASA Journal on Uncertainty Quantification 2, 2014.
    .. [2] M. Herin, M. Il Idrissi, V. Chabridon and B. Iooss, "Proportional marginal effects for global sensitivity
       analysis", preprint.

    Examples
    --------
    The model ignores x2, which gets a Shapley effect only through its correlation with x1:

    >>> from pme_nb import Gaussian
    >>> result = exact("x1", Gaussian(["x1", "x2"], corr="rho"))
    >>> result.shapley["x2"], result.pme["x2"]
    (rho**2/2, 0)
    >>> exact("x1*x2 + x1", Gaussian(["x1", "x2"]), arithmetic="float").shapley.round(6).tolist()
    [0.75, 0.25]
    >>> both = exact({"mass": "x1", "cost": "x1 + x2"}, Gaussian(["x1", "x2"]))
    >>> list(both.pme), list(both.outputs["cost"].pme)
    ([2/3, 1/3], [1/2, 1/2])
    """
    law = read_law(inputs)
    study = Study.of(model, law, groups, arithmetic)
    if params is not None:
        study = study.at(params)
    try:
        effects = derive(study)
    except NoClosedForm:
        if "law" not in law.diagnostics:  # which names the kind of a fitted law
            raise
        raise NoClosedForm(
            "There is no closed form for this model under a law that is fitted to a data frame. Call estimate(), or "
            "give a law such as Gaussian(names, mean=..., cov=...)."
        ) from None
    return Result(with_notes_of_law(effects, law), "exact", _study=study)
