"""The cases that a user names for a trial of estimators."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from pme_nb.api.input_laws import read_law
from pme_nb.cases.case import Case
from pme_nb.cases.catalogue import atlas
from pme_nb.models.study import Study
from pme_nb.support.arguments import as_list, check_distinct
from pme_nb.support.errors import PMEError, listing, shorten
from pme_nb.support.types import ParameterValues
from pme_nb.symbolic.names import canonical_name

CasesLike: TypeAlias = str | Case | Iterable[str | Case] | Mapping[str, str | Case]


def read_cases(given: object, params: ParameterValues) -> dict[str, Case]:
    """The cases by label, with those of `params` that each has a use for."""
    if isinstance(given, Mapping):
        labelled: list[tuple[Any, Any]] = list(given.items())
    else:
        listed = [given] if isinstance(given, Case) else as_list(given)
        labelled = [(_label_of(own) if isinstance(own, Case) else own, own) for own in listed]
    if not labelled or not all(isinstance(own, str | Case) for _, own in labelled):
        raise PMEError(f"Give a model and its inputs, or cases of the atlas, not {shorten(repr(given), 60)} alone.")
    check_distinct(str(label) for label, _ in labelled)

    cases = {}
    unused = set(map(canonical_name, params))
    for label, own in labelled:
        if isinstance(own, str) and not own.isidentifier():
            raise PMEError(f"The model {shorten(own)!r} needs its inputs, as the second argument.")
        case = atlas[own] if isinstance(own, str) else own
        parameters = Study.of(case.model, read_law(case.inputs)).parameters
        values = {canonical_name(name): value for name, value in [*(case.params or {}).items(), *params.items()]}
        cases[str(label)] = replace(case, params={name: values[name] for name in parameters if name in values})
        unused -= parameters.keys()
    if unused:
        raise PMEError(f"No case has the parameter {listing(sorted(unused))}.")
    return cases


def _label_of(case: Case) -> str:
    """A case of the atlas goes by its name there, and any other by its title."""
    return atlas._name_of(case.title) or case.title
