"""What the rest of the package needs from an input law."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, NamedTuple, NoReturn, Protocol, TypeAlias

import numpy as np
import sympy as sp

from pme_nb.laws.column_types import ColumnType
from pme_nb.moments.gaussian.normal_scores import NormalScores
from pme_nb.moments.gaussian.vector import GaussianVector
from pme_nb.moments.polyhedral.integrals import PolyhedralDensity
from pme_nb.moments.protocol import Moments
from pme_nb.support import limits
from pme_nb.support.arguments import check_distinct
from pme_nb.support.errors import NoClosedForm, PMEError, TooLarge, listing, shorten
from pme_nb.support.types import Name
from pme_nb.symbolic.names import canonical_name, symbols_of
from pme_nb.symbolic.storage import FormulaReader, FormulaWriter, require

# A law as JSON data. Its "kind" says which class reads the rest.
LawRecord: TypeAlias = dict[str, Any]

_CLASS_BY_KIND: dict[str, type[InputLaw]] = {}


class Copula(NamedTuple):
    """The correlations of standard normal scores, and the map from a column of scores for each input to the inputs."""

    corr: np.ndarray
    from_scores: Callable[[np.ndarray], np.ndarray]


class InputLaw(ABC):
    """A joint law of the inputs `names`.

    A subclass must sample. The other members are optional, and come in groups:

    - `components`, if the law is a product of independent parts;
    - `formulas`, `conditions` and `replaced`, if it has symbolic parameters;
    - `moments`, if it has closed forms;
    - `copula`, if it is a Gaussian copula, under which a surrogate's indices are found more precisely;
    - `to_record` and `from_record`, if it can be saved. The class then names its records' kind, as in
      `class Gaussian(InputLaw, stored_as="gaussian")`.
    """

    names: tuple[str, ...]

    def __init_subclass__(cls, stored_as: str | None = None) -> None:
        super().__init_subclass__()
        if stored_as is not None:
            _CLASS_BY_KIND[stored_as] = cls

    @abstractmethod
    def sample(self, u: np.ndarray) -> np.ndarray:
        """Turn independent uniforms into draws of the inputs.

        Parameters
        ----------
        u : ndarray of shape (n, d)
            Numbers strictly between 0 and 1. They are the only source of randomness.

        Returns
        -------
        ndarray of shape (n, d)
            A draw in each row, with its columns in the order of `names`.

        Examples
        --------
        >>> from pme_nb import Gaussian
        >>> Gaussian(["a", "b"], mean=[1, 2]).sample(np.array([[0.5, 0.5]]))
        array([[1., 2.]])
        """

    @abstractmethod
    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        """Draw the other inputs from their conditional law, given some of them.

        Parameters
        ----------
        frozen : ndarray of bool, of shape (d,)
            Which inputs are given.
        x : ndarray of shape (n, k)
            The values of the k given inputs.
        u : ndarray of shape (n, d - k)
            Numbers strictly between 0 and 1.

        Returns
        -------
        ndarray of shape (n, d - k)
            Draws of the other inputs, in the order of `names`.

        Examples
        --------
        The conditional median of b, given a = 2:

        >>> from pme_nb import Gaussian
        >>> law = Gaussian(["a", "b"], corr=0.5)
        >>> law.sample_given(np.array([True, False]), np.array([[2.0]]), np.array([[0.5]]))
        array([[1.]])
        """

    @property
    def components(self) -> Sequence[Component]:
        """Mutually independent laws that make up this one, each with the positions of its inputs."""
        return [(range(len(self.names)), self)]

    @property
    def formulas(self) -> Sequence[sp.Expr]:
        """The entries that may hold parameters."""
        return ()

    @property
    def conditions(self) -> Sequence[sp.Expr]:
        """Formulas in the parameters that are at least 0 where the law is valid."""
        return ()

    @property
    def degeneracies(self) -> Sequence[sp.Expr]:
        """Formulas in the parameters, besides `conditions`, at whose zeros generic closed forms may not hold."""
        return ()

    @property
    def labels(self) -> Mapping[str, tuple[str, ...]]:
        """For each input that stands for labels, the label of each of its values 0, 1, and so on."""
        return {}

    @property
    def integer_inputs(self) -> Sequence[str]:
        """The inputs that are known to take whole numbers only. Those that stand for labels are not among them."""
        return ()

    @property
    def column_types(self) -> Mapping[str, ColumnType]:
        """For each input that comes from a column of a table, the type of that column."""
        return {}

    @property
    def notes(self) -> Sequence[str]:
        """What a reader of a result should know about this law, if it was fitted to data."""
        return ()

    @property
    def diagnostics(self) -> Mapping[str, Any]:
        """Measures of this law's fit, if it was fitted to data."""
        return {}

    @property
    def description(self) -> Sequence[str]:
        """Sentences that define this law for a reader."""
        return [f"The law of {listing(self.names)} is {self!r}."]

    def replaced(self, values: Mapping[str, sp.Expr]) -> InputLaw:
        """This law with parameters replaced. The keys of `values` are canonical names."""
        return self

    def moments(self, functions: Sequence[sp.Expr], symbols: Sequence[sp.Symbol]) -> Moments:
        """The conditional expectations of `functions`, in which `symbols` stand for the inputs."""
        raise NoClosedForm(f"There is no closed form under the law of {listing(self.names)}. Call estimate().")

    @property
    def infinite_variances(self) -> Sequence[str]:
        """The inputs that are known to have an infinite variance."""
        return ()

    @property
    def has_exact_moments(self) -> bool:
        """False if `moments` rests on numbers that were computed in floats."""
        return True

    @property
    def gaussian_vector(self) -> GaussianVector | None:
        """The exact mean and covariance, if this is a Gaussian law."""
        return None

    @property
    def copula(self) -> Copula | None:
        """The law in floats as a Gaussian copula with continuous marginals, if it is one."""
        return None

    @property
    def normal_scores(self) -> NormalScores | None:
        """The inputs as functions of Gaussian scores, if those functions have closed forms."""
        return None

    @property
    def polyhedral_density(self) -> PolyhedralDensity | None:
        """The density, if it is made of polynomials times exponentials of linear forms, on polyhedra."""
        return None

    def to_record(self, writer: FormulaWriter) -> LawRecord:
        """The stored form. By default it holds only the names, and loads as an `UnsavedLaw`."""
        return {"kind": "unsaved", "names": self.names}

    @classmethod
    def from_record(cls, record: LawRecord, reader: FormulaReader) -> InputLaw:
        """The law that `to_record` stored."""
        return UnsavedLaw(record["names"])


# An independent part of a law, with the positions of its inputs in the whole.
Component: TypeAlias = tuple[Sequence[int], InputLaw]


class SamplingLaw(Protocol):
    """The three members of `InputLaw` that a user's own law needs."""

    @property
    def names(self) -> Sequence[str]: ...

    def sample(self, u: np.ndarray) -> np.ndarray: ...

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray: ...


LawLike: TypeAlias = InputLaw | SamplingLaw


class UnsavedLaw(InputLaw, stored_as="unsaved"):
    """Stands in for a law that was a Python object, which a file cannot hold."""

    def __init__(self, names: Sequence[str]) -> None:
        self.names = checked_names(names)

    def sample(self, u: np.ndarray) -> np.ndarray:
        self._refuse()

    def sample_given(self, frozen: np.ndarray, x: np.ndarray, u: np.ndarray) -> np.ndarray:
        self._refuse()

    @property
    def components(self) -> Sequence[Component]:
        self._refuse()

    def _refuse(self) -> NoReturn:
        raise PMEError(f"The law of {listing(self.names)} was a Python object, and was not saved. Call exact() again.")


def law_from_record(record: LawRecord, reader: FormulaReader) -> InputLaw:
    """A stored law of any kind."""
    require(record["kind"] in _CLASS_BY_KIND, "unknown kind of law")
    return _CLASS_BY_KIND[record["kind"]].from_record(record, reader)


def check_no_parameters(law: InputLaw) -> None:
    """Refuse to sample a law that still has parameters."""
    parameters = symbols_of(law.formulas).values()
    if parameters:
        raise PMEError(
            f"The law of {listing(law.names)} needs a value for {listing(parameters)} to be sampled. "
            "Give it in params=."
        )


def checked_names(names: Iterable[Name]) -> tuple[str, ...]:
    """Input names as distinct strings. A set is refused, since it has no order."""
    if isinstance(names, str | sp.Symbol | set | frozenset) or not isinstance(names, Iterable):
        raise PMEError(f'Give the names as a list, such as ["x1", "x2"], not {shorten(repr(names))}.')
    listed = list(names)
    if not listed:
        raise PMEError("A law needs at least one input.")
    if len(listed) > limits.INPUTS:
        raise TooLarge(f"Too many inputs: {len(listed):,} are past the limit of {limits.INPUTS:,}. Split the study.")
    for name in listed:
        if not isinstance(name, str | sp.Symbol) or not canonical_name(name).strip():
            raise PMEError(f"An input's name must be text or a symbol, not {shorten(repr(name))}.")
    check_distinct(map(canonical_name, listed))
    return tuple(name.name if isinstance(name, sp.Symbol) else str(name) for name in listed)
