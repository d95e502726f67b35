"""What the notebook's front end can show, as far as the kernel can tell."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

# VS Code sets these for the processes that its extensions start.
_VS_CODE_VARIABLES = ("VSCODE_PID", "VSCODE_CWD")

_is_for_plain_page = ContextVar("is_for_plain_page", default=False)


@contextmanager
def for_plain_page() -> Iterator[None]:
    """Within the block, HTML is written for a page that has no MathJax."""
    token = _is_for_plain_page.set(True)
    try:
        yield
    finally:
        _is_for_plain_page.reset(token)


def is_for_plain_page() -> bool:
    """Whether the reader of this HTML has no Python."""
    return _is_for_plain_page.get()


def is_in_kernel() -> bool:
    """Whether this process is the kernel of a notebook."""
    ipython = sys.modules.get("IPython")
    return ipython is not None and hasattr(ipython.get_ipython(), "kernel")


def is_at_terminal() -> bool:
    """Whether the error stream goes to a terminal, rather than to a pipe or a log."""
    return sys.stderr is not None and sys.stderr.isatty()


def typesets_latex_in_html() -> bool:
    """Whether LaTeX inside HTML output is typeset. Jupyter does so, but Colab and VS Code show its source.

    See https://github.com/googlecolab/colabtools/issues/3941 and https://github.com/microsoft/vscode/issues/203725.
    """
    if is_for_plain_page() or "google.colab" in sys.modules:
        return False
    user_names = vars(sys.modules["__main__"])
    if "__vsc_ipynb_file__" in user_names:  # VS Code defines it in a kernel that runs one of its notebooks
        return False
    in_kernel = "get_ipython" in user_names
    return not (in_kernel and any(variable in os.environ for variable in _VS_CODE_VARIABLES))
