"""The steps from a model to the Sobol' indices of one subset of its inputs."""

from dataclasses import dataclass, field, replace

import sympy as sp

from pme_nb.closed_form.derivation import conditional_mean
from pme_nb.games.coalitions import members
from pme_nb.games.game import Game
from pme_nb.models.model import VectorModel
from pme_nb.models.study import Study
from pme_nb.results import formatting
from pme_nb.results.formatting import Value
from pme_nb.results.subset_form import Notation
from pme_nb.results.where import needs_parts, shorten_values
from pme_nb.results.where_list import WhereList
from pme_nb.support.markup import html_math, html_table, html_text, text_table
from pme_nb.support.types import OutputLabel
from pme_nb.symbolic.factored import in_one_field
from pme_nb.symbolic.names import symbols_of
from pme_nb.symbolic.parts import Namer, Part
from pme_nb.symbolic.readable import readable

# For each attribute that is shown, its label in plain text and in LaTeX.
_MEAN_LABEL = ("E[Y | X_A]", r"\mathbb{E}[Y \mid X_A]")
_LABELS = {
    "variance": ("Var E[Y | X_A]", r"\operatorname{Var} \mathbb{E}[Y \mid X_A]"),
    "closed_index": ("closed index", r"S^{\text{clos}}_A"),
    "total_index": ("total index", r"S^T_A"),
}

# Where the indices are floats, the conditional mean is given in decimals too, as its exact fractions are unreadable.
_DECIMAL_DIGITS = 12

# The conditional means of more outputs would push the indices off the screen.
_MOST_MEANS_SHOWN = 12

_ADVICE_ON_PARTS = "the attributes hold the whole formulas"


@dataclass(frozen=True, repr=False)
class Steps:
    """The steps from a model to the Sobol' indices of a subset A of its inputs, as `Result.steps` returns them.

    Attributes
    ----------
    subset : tuple of str
        The names of the inputs in A.
    conditional_mean : sympy.Expr
        E[Y | X_A], as a formula in those inputs. For several outputs, it is a SymPy vector with an entry for each.
    variance : float or sympy.Expr
        Var E[Y | X_A], summed over the outputs.
    closed_index : float or sympy.Expr
        Var E[Y | X_A] / Var Y, the share of the variance that A explains.
    total_index : float or sympy.Expr
        E Var[Y | all inputs outside A] / Var Y, the share that is left unexplained without A.

    Examples
    --------
    >>> from pme_nb import Gaussian, exact
    >>> exact("x1", Gaussian(["x1", "x2"], corr="rho")).steps("x2")
    A = {x2}
    E[Y | X_A]      rho*x2
    Var E[Y | X_A]  rho**2
    closed index    rho**2
    total index     0
    """

    subset: tuple[str, ...]
    conditional_mean: sp.Expr
    variance: Value
    closed_index: Value
    total_index: Value
    _players: tuple[str, ...] = field(default=(), compare=False)
    _output_variance: Value = field(default=1.0, compare=False)
    _outputs: tuple[OutputLabel, ...] = field(default=(), compare=False)  # if there are several

    @property
    def _title(self) -> str:
        return "A = {" + ", ".join(self.subset) + "}"

    @property
    def _means_shown(self) -> list[sp.Expr]:
        return list(self.conditional_mean)[:_MOST_MEANS_SHOWN] if self._outputs else [self.conditional_mean]

    def _row_labels(self) -> list[tuple[str, str]]:
        """The label of each row, as plain text and as HTML."""
        if not self._outputs:
            labels = [(label, "") for label in (_MEAN_LABEL, *_LABELS.values())]
        else:
            labels = [(_MEAN_LABEL, f" of {output!r}") for output in self._outputs[:_MOST_MEANS_SHOWN]]
            labels += [(label, f", sum over {len(self._outputs):,} outputs") for label in _LABELS.values()]
        return [(text + suffix, html_math(latex) + html_text(suffix)) for (text, latex), suffix in labels]

    def _shortened(self) -> tuple[dict[tuple[str, str], Value], WhereList]:
        """The value to show beside each pair of labels, and the parts of the long ones."""
        values = [*self._means_shown, *(getattr(self, name) for name in _LABELS)]
        taken = [*self._players, *symbols_of([*values, self._output_variance])]
        namer = Namer(taken)
        if needs_parts(self.closed_index) or needs_parts(self.total_index):
            values, where = self._in_total_variances(namer)
        else:
            values, where = shorten_values(values, namer)
        where = replace(where, beside_e="e" in taken).explaining(filter(formatting.is_written_exactly, values))
        return dict(zip(self._row_labels(), values, strict=True)), where

    def _in_total_variances(self, namer: Namer) -> tuple[list[Value], WhereList]:
        """The values in V and the T_A, as the result's own display names them."""
        notation = Notation(namer, len(self._players))
        whole = notation.variance
        parts = [Part(whole, self._output_variance)]

        def total(share: sp.Expr, names: set[str]) -> sp.Expr:
            if share in (0, 1):
                return share * whole
            name = notation.name(notation.total, map(self._players.index, names))
            parts.append(Part(name, _product(share, self._output_variance)))
            return name

        inside = total(self.total_index, set(self.subset))
        outside = total(1 - self.closed_index, set(self._players) - set(self.subset))
        values = [*self._means_shown, whole - outside, 1 - outside / whole, inside / whole]
        return shorten_values(values, namer, [notation.legend()], parts)

    def __repr__(self) -> str:
        values, where = self._shortened()
        rows = [[label, formatting.text(value)] for (label, _), value in values.items()]
        return "\n".join([text_table([self._title, ""], rows), *where.text_lines(_ADVICE_ON_PARTS)])

    def _repr_html_(self) -> str:
        values, where = self._shortened()
        rows = [[label, formatting.html(value, where.beside_e)] for (_, label), value in values.items()]
        return html_table([html_text(self._title), ""], rows) + where.html(_ADVICE_ON_PARTS)


def steps_of(study: Study, game: Game, output_variance: Value, mask: int) -> Steps:
    """The steps for the coalition with this bit mask. `game` holds the closed indices of `study`."""
    labels = tuple(study.model.outputs) if isinstance(study.model, VectorModel) else ()
    means = [conditional_mean(each, mask) for each in list(map(study.of_output, labels)) or [study]]
    mean = sp.ImmutableMatrix(means) if len(means) > 1 else means[0]
    closed_index = game[mask]
    if isinstance(closed_index, float):
        mean = mean.evalf(_DECIMAL_DIGITS)
        variance = closed_index * output_variance
    else:
        variance = _product(closed_index, output_variance)
    return Steps(
        subset=tuple(study.players.names[player] for player in members(mask)),
        conditional_mean=mean,
        variance=variance,
        closed_index=closed_index,
        total_index=game.dual()[mask],
        _players=tuple(study.players.names),
        _output_variance=output_variance,
        _outputs=labels if len(labels) > 1 else (),
    )


def _product(share: Value, variance: Value) -> sp.Expr:
    first, second = in_one_field([share, variance])
    return readable(first * second)
