"""Laws made of parts that are independent of each other."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property
from itertools import accumulate, pairwise

import numpy as np
import sympy as sp

from pme_nb.laws.law import Component, InputLaw, LawLike, LawRecord, checked_names, law_from_record
from pme_nb.laws.marginals.adapters import MarginalLaws, marginals_of
from pme_nb.laws.user import to_law
from pme_nb.support.errors import listing
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter


class Joint(InputLaw, stored_as="joint"):
    """Several laws that are independent of each other, as one law.

    Parameters
    ----------
    *laws : law
        Any of the package's laws, or your own: an object with `names`, `sample` and `sample_given`.
        No input's name may occur twice.

    Attributes
    ----------
    names : tuple of str
        The inputs of all the laws, in the order given.

    Examples
    --------
    >>> from scipy import stats
    >>> from pme_nb import Gaussian
    >>> Joint(Gaussian(["a", "b"], corr=0.5), Independent({"c": stats.uniform()})).names
    ('a', 'b', 'c')
    """

    def __init__(self, *laws: LawLike) -> None:
        self.parts = tuple(map(to_law, laws))
        self.names = checked_names([name for part in self.parts for name in part.names])
        ends = accumulate((len(part.names) for part in self.parts), initial=0)
        self._columns = [slice(start, stop) for start, stop in pairwise(ends)]

    def sample(self, u: np.ndarray) -> np.ndarray:
        return np.hstack([part.sample(u[:, columns]) for part, columns in zip(self.parts, self._columns, strict=True)])

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        part_of_input = np.repeat(range(len(self.parts)), [len(part.names) for part in self.parts])
        draws = [np.empty((len(u), 0))]
        for number, (part, columns) in enumerate(zip(self.parts, self._columns, strict=True)):
            if not frozen[columns].all():
                own_x = x[:, part_of_input[frozen] == number]
                own_u = u[:, part_of_input[~frozen] == number]
                draws.append(part.sample_given(frozen[columns], own_x, own_u))
        return np.hstack(draws)

    @cached_property
    def components(self) -> Sequence[Component]:
        components: list[Component] = []
        for part, columns in zip(self.parts, self._columns, strict=True):
            for positions, law in part.components:
                components.append(([columns.start + i for i in positions], law))
        return components

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        return [formula for part in self.parts for formula in part.formulas]

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        return [condition for part in self.parts for condition in part.conditions]

    @property
    def degeneracies(self) -> Sequence[sp.Expr]:
        return [formula for part in self.parts for formula in part.degeneracies]

    @property
    def labels(self) -> Mapping[str, tuple[str, ...]]:
        return {name: labels for part in self.parts for name, labels in part.labels.items()}

    @property
    def integer_inputs(self) -> Sequence[str]:
        return [name for part in self.parts for name in part.integer_inputs]

    @property
    def infinite_variances(self) -> Sequence[str]:
        return [name for part in self.parts for name in part.infinite_variances]

    def replaced(self, values: Mapping[str, sp.Expr]) -> Joint:
        return Joint(*(part.replaced(values) for part in self.parts))

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        return {"kind": "joint", "parts": [part.to_record(writer) for part in self.parts]}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> Joint:
        return Joint(*(law_from_record(part, reader) for part in record["parts"]))

    @property
    def description(self) -> Sequence[str]:
        sentences = [sentence for part in self.parts for sentence in part.description]
        return [*sentences, "These laws are independent."] if len(self.parts) > 1 else sentences

    def __repr__(self) -> str:
        return f"{type(self).__name__}({listing(self.names)})"


class Independent(Joint):
    """Independent inputs, each with a law of its own.

    Parameters
    ----------
    laws : dict
        For each input's name, a law from `scipy.stats` or a random variable from `sympy.stats`. Only the latter
        can hold symbolic parameters.

    Attributes
    ----------
    names : tuple of str
        The inputs, in the order of `laws`.

    Notes
    -----
    In a SciPy law, a float that is the rounding of a simple fraction, or of such a multiple of pi, is read as that
    number. So `uniform(-math.pi, 2 * math.pi)` is exact.

    Examples
    --------
    >>> from scipy import stats
    >>> from pme_nb import exact
    >>> inputs = Independent({"load": stats.gamma(2), "angle": stats.uniform(0, 1)})
    >>> exact("load*angle", inputs).shapley.to_dict()
    {'load': 7/12, 'angle': 5/12}
    """

    def __init__(self, laws: MarginalLaws) -> None:
        super().__init__(*marginals_of(laws))
