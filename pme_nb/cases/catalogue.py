"""The atlas: all cases with closed forms, by name."""

from collections.abc import Iterator, Mapping

from pme_nb.cases.case import Case
from pme_nb.cases.own_examples import OWN_EXAMPLES
from pme_nb.cases.published import PUBLISHED
from pme_nb.cases.recipe import Recipe
from pme_nb.support.errors import PMEError, shorten, unknown_name
from pme_nb.support.markup import html_table, html_text, text_table

_HEADER = ("Name", "Model", "Source")

# One long model would widen the table for all, so models are cut to this many characters.
_MODEL_WIDTH = 52


class UnknownCase(PMEError, KeyError):
    """A name that is not in the atlas. It is a `KeyError` too, as `in`, `get` and users of a mapping expect."""

    __str__ = PMEError.__str__  # a KeyError would put the message in quotes


class Atlas(Mapping[str, Case]):
    """Cases with closed forms: a read-only mapping from a name to a `Case`. It displays as a table.

    A case's `source` names the work in which the model and its law appear. One that starts with "Our" is an example
    or a variant of our own. A case's `params` are a valid point, which need not be one that the source uses.

    Examples
    --------
    >>> from pme_nb import cases, exact
    >>> case = cases.atlas["iooss_prieur_interaction"]
    >>> case.model, case.params
    ('x1 + x2*x3', {'rho': 0.5})
    >>> exact(*case).subs(case.params).shapley.to_dict()
    {'x1': 11/24, 'x2': 13/48, 'x3': 13/48}
    """

    def __init__(self, recipes: Mapping[str, Recipe]) -> None:
        self._recipes = dict(recipes)

    def __getitem__(self, name: str) -> Case:
        if name not in self:
            raise UnknownCase(*unknown_name("case", name, self).args)
        return self._recipes[name].case()

    def __contains__(self, name: object) -> bool:
        return isinstance(name, str) and name in self._recipes

    def __iter__(self) -> Iterator[str]:
        return iter(self._recipes)

    def __len__(self) -> int:
        return len(self._recipes)

    def __repr__(self) -> str:
        return text_table(_HEADER, self._rows())

    def _repr_html_(self) -> str:
        rows = [
            [f"<code>{html_text(name)}</code>", f"<code>{html_text(model)}</code>", html_text(source)]
            for name, model, source in self._rows()
        ]
        return html_table(_HEADER, rows)

    def _ipython_key_completions_(self) -> list[str]:
        return list(self)

    def _name_of(self, title: str) -> str | None:
        return next((name for name, recipe in self._recipes.items() if recipe.title == title), None)

    def _rows(self) -> list[tuple[str, str, str]]:
        return [(name, shorten(recipe.model, _MODEL_WIDTH), recipe.source) for name, recipe in self._recipes.items()]


atlas = Atlas(PUBLISHED | OWN_EXAMPLES)
