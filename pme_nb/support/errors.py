"""The errors that a user's input can cause, and helpers that word their messages."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches

# How many characters of a text are quoted on each side of a fault. Together they fit one line of a terminal.
_QUOTED_BEFORE = 40
_QUOTED_AFTER = 30

_ELLIPSIS = "..."

# A longer value would bury the message, so its type is named instead.
_LONGEST_QUOTED_VALUE = 60


class PMEError(ValueError):
    """The base of every error that a user's input causes. Its message names the fault, and often a remedy.

    It is a `ValueError`, so a program that catches those catches it too.

    Parameters
    ----------
    *args
        The message, as for any exception.

    See Also
    --------
    NoClosedForm, TooLarge : The cases in which the input is valid, and another method may succeed.

    Examples
    --------
    >>> from pme_nb import Game, PMEError
    >>> try:
    ...     Game({"a": 1, ("a", "b"): 3})
    ... except PMEError as error:
    ...     print(error)
    The coalition {b} has no value.
    """


class NoClosedForm(PMEError):
    """The model and the law are valid, but `exact` cannot derive their indices.

    Parameters
    ----------
    *args
        The message, as for any exception.

    See Also
    --------
    TooLarge : Raised when a derivation would be too large.

    Examples
    --------
    Derive the indices where that is possible, and estimate them otherwise.

    >>> from pme_nb import Gaussian, NoClosedForm, TooLarge, estimate, exact
    >>> def analyse(model, inputs):
    ...     try:
    ...         return exact(model, inputs)
    ...     except (NoClosedForm, TooLarge):
    ...         return estimate(model, inputs, budget=1024, seed=0)
    >>> inputs = Gaussian(["x1", "x2"], corr=0.5)
    >>> analyse("x1 + x2", inputs).method
    'exact'
    >>> analyse("tanh(x1) + x2", inputs).method
    'pick-freeze'
    """


class TooLarge(PMEError):
    """The input is past a limit on size or work. The message names the limit, or says how to get under it.

    The limits are listed in `docs/limits.md`.

    Parameters
    ----------
    *args
        The message, as for any exception.

    See Also
    --------
    NoClosedForm : Raised when `exact` has no method for a model, whatever its size.

    Examples
    --------
    This power is too high for `exact`, but is no obstacle to `estimate`.

    >>> from pme_nb import Gaussian, TooLarge, estimate, exact
    >>> model = "sin(x1)^200 + x2"
    >>> inputs = Gaussian(["x1", "x2"], corr=0.5)
    >>> try:
    ...     result = exact(model, inputs)
    ... except TooLarge:
    ...     result = estimate(model, inputs, budget=1024, seed=0)
    >>> result.method
    'pick-freeze'
    """


@contextmanager
def prefixing_errors(place: object) -> Iterator[None]:
    """Begin the message of any `PMEError` from the block with the `place` that it is about, such as "In the model"."""
    try:
        yield
    except PMEError as error:
        error.args = (f"{place}: {error}",)  # the same error goes on, so that it keeps its cause
        raise


def text_error(problem: str, text: str, position: int) -> PMEError:
    """An error that quotes `text` and puts a caret under `position`.

    >>> print(text_error("Unexpected *", "1 +* x", 3))
    Unexpected *, at character 4:
      1 +* x
         ^
    """
    start = max(0, position - _QUOTED_BEFORE)
    prefix = _ELLIPSIS if start > 0 else ""
    quoted = text[start : position + _QUOTED_AFTER]
    # A tab or a line break would move the text out of line with the caret.
    excerpt = prefix + "".join(character if character.isprintable() else " " for character in quoted)
    caret = " " * (len(prefix) + position - start) + "^"
    return PMEError(f"{problem}, at character {position + 1}:\n  {excerpt}\n  {caret}")


def unknown_name(kind: str, name: object, known: Iterable[object]) -> PMEError:
    """An error for a name that is not among `known`, which suggests the nearest one that is.

    >>> print(unknown_name("parameter", "Rho", ["beta", "rho"]))
    Unknown parameter 'Rho'. The choices are: beta, rho. Did you mean 'rho'?
    """
    choices = [str(choice) for choice in known]
    message = f"Unknown {kind} {shorten(repr(name))}. The choices are: {listing(choices)}."
    by_casefold = {choice.casefold(): choice for choice in choices}
    nearest = get_close_matches(str(name).casefold(), by_casefold, n=1)
    if nearest:
        message += f" Did you mean {by_casefold[nearest[0]]!r}?"
    return PMEError(message)


def wrong_type(name: str, value: object, expected: str) -> PMEError:
    """An error for the argument `name`, whose `value` is not the kind of thing that was `expected`.

    >>> print(wrong_type("labels", 3, "a list of names"))
    labels must be a list of names, not 3.
    """
    shown = repr(value)
    if len(shown) > _LONGEST_QUOTED_VALUE or "\n" in shown:
        shown = f"this {type(value).__name__}"
    return PMEError(f"{name} must be {expected}, not {shown}.")


def listing(items: Iterable[object], most: int = 12) -> str:
    """The first `most` of `items` joined by commas, and a count of the rest.

    >>> listing("abcd", most=2), listing([])
    ('a, b and 2 more', 'none')
    """
    texts = [str(item) for item in items]
    if not texts:
        return "none"
    shown = ", ".join(texts[:most])
    if len(texts) > most:
        return f"{shown} and {len(texts) - most} more"
    return shown


def shorten(value: object, most: int = 120) -> str:
    """`value` as text of at most `most` characters, to fit in a message."""
    text = str(value)
    if len(text) <= most:
        return text
    return text[: most - len(_ELLIPSIS)] + _ELLIPSIS
