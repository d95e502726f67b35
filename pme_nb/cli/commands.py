"""What each command of `pme-nb` does."""

import argparse
import io
import os
import sys
import warnings
from collections.abc import Sequence

from pme_nb.api.exact import exact
from pme_nb.api.from_data import from_data
from pme_nb.cases.analytical import TABLES
from pme_nb.cases.check import check_preprint
from pme_nb.cases.corrections import summary_of
from pme_nb.cli import lab
from pme_nb.cli.claims import check_claims
from pme_nb.cli.option_values import (
    read_assignments,
    read_correlations,
    read_formulas,
    read_groups,
    read_names,
    read_value_or_assignments,
)
from pme_nb.cli.parser import build_parser
from pme_nb.cli.printing import print_json, print_tables
from pme_nb.laws.gaussian import Gaussian
from pme_nb.laws.user import to_law
from pme_nb.models.model import ModelLike
from pme_nb.parsing.keys import plain_name
from pme_nb.results.result import Result
from pme_nb.support.errors import PMEError
from pme_nb.support.types import Arithmetic
from pme_nb.widgets.calls import explore

_EXIT_SUCCESS = 0
_EXIT_NOT_PROVED = 1
_EXIT_BAD_INPUT = 2  # as argparse exits on a usage error
_EXIT_INTERRUPTED = 130  # 128 + SIGINT, as shells report Ctrl-C
_EXIT_CLOSED_PIPE = 141  # 128 + SIGPIPE, as shells report a writer whose reader has left

_ABOUT_THE_TABLES = """\
These are the worked examples of the preprint that introduced proportional
marginal effects (PME), derived anew. Shapley effects and PME both say which
share of the variance of the output Y is due to each input. An exogenous input,
which the model does not use, has a PME of 0. Table 4 comes twice, since
its model has a misprint. Names such as "Figure 3" refer to the preprint.
"""


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the `pme-nb` command.

    Parameters
    ----------
    arguments : sequence of str, optional
        The command line, without the program's name. By default, that of this process.

    Returns
    -------
    int
        The exit code: 0, 1 if `verify` leaves a claim unproved, 2 for bad input, 130 after Ctrl-C, or 141 if the
        output's reader has left. The command `lab` passes on that of JupyterLab.

    Examples
    --------
    >>> main(["exact", "x1 + 2*x2", "--inputs", "x1,x2"])
    Exact indices
    Input  Shapley       PME
    x1     1/5 = 0.2000  1/5 = 0.2000
    x2     4/5 = 0.8000  4/5 = 0.8000
    Variance: 5
    0
    """
    streams = [stream for stream in (sys.stdout, sys.stderr) if isinstance(stream, io.TextIOWrapper)]
    for stream in streams:
        # A terminal keeps its own encoding, which may lack Greek letters. A file or a pipe gets UTF-8 in any locale.
        stream.reconfigure(encoding=None if stream.isatty() else "utf-8", errors="backslashreplace")
    try:
        try:
            return _parse_and_run(arguments)
        finally:
            for stream in streams:
                stream.flush()  # a closed pipe fails here, and not as Python exits
    except BrokenPipeError:
        # Python flushes once more on exit, so what is left in the buffers needs somewhere to go.
        with open(os.devnull, "w") as nowhere:
            for stream in streams:
                os.dup2(nowhere.fileno(), stream.fileno())
        return _EXIT_CLOSED_PIPE


def _parse_and_run(arguments: Sequence[str] | None) -> int:
    """Run a command line, with errors and warnings as plain lines, and return its exit code."""
    parser = build_parser()
    options, unknown_arguments = parser.parse_known_args(arguments)
    if unknown_arguments and options.command != "lab":
        parser.error(f"unrecognized arguments: {' '.join(unknown_arguments)}")
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _print_warning
            return _run(options, unknown_arguments)
    except PMEError as error:
        print(f"pme-nb: {error}", file=sys.stderr)
        return _EXIT_BAD_INPUT
    except KeyboardInterrupt:
        return _EXIT_INTERRUPTED


def _run(options: argparse.Namespace, unknown_arguments: Sequence[str]) -> int:
    """Run the chosen command, and return its exit code."""
    if options.command == "lab":
        jupyter_options = [argument for argument in unknown_arguments if argument != "--"]
        return lab.launch(options.dir, jupyter_options)
    if options.command == "verify":
        return _run_verify(options)
    commands = {"tables": _run_tables, "exact": _run_exact, "data": _run_data}
    commands[options.command](options)
    return _EXIT_SUCCESS


def _run_tables(options: argparse.Namespace) -> None:
    heading_mark = "%" if options.latex else "=="  # in LaTeX, a heading is a comment
    if not options.latex:
        print(_ABOUT_THE_TABLES)
    for case in TABLES:
        print(f"{heading_mark} {case.title}: Y = {case.model}")
        if not options.latex:
            print(*to_law(case.inputs).description)
        print_tables(exact(*case), options.latex)
        print()
    if options.latex:
        return
    print("== The preprint's claims, checked (this takes a few seconds)", flush=True)
    report = check_preprint()
    if options.verdicts:
        print(f"{report}\n")
    print(summary_of(report))
    if not options.verdicts:
        print("\nFor each verdict and counterexample, run: pme-nb tables --verdicts")


def _run_exact(options: argparse.Namespace) -> None:
    model = read_formulas(options.model)
    print_tables(_exact_result(model, options, options.arithmetic), options.latex)
    if options.html is not None:
        start = read_assignments(options.at, "--at")
        groups = read_groups(options.group)
        explorer = explore(model, _gaussian_inputs(options), params=start, groups=groups, arithmetic=options.arithmetic)
        explorer.save_html(options.html)


def _run_verify(options: argparse.Namespace) -> int:
    describes_a_law = any((options.inputs, options.corr, options.mean, options.std, options.group, options.at))
    if options.model is None and describes_a_law:
        raise PMEError("--inputs, --corr, --mean, --std, --group and --at go with --model.")
    if options.model is not None and not options.inputs:
        raise PMEError("--model needs --inputs.")
    answer = check_claims(options, None if options.model is None else _exact_result(options.model, options))
    print(answer)
    return _EXIT_SUCCESS if answer else _EXIT_NOT_PROVED


def _exact_result(model: ModelLike, options: argparse.Namespace, arithmetic: Arithmetic = "auto") -> Result:
    inputs = _gaussian_inputs(options)
    params = read_assignments(options.at, "--at")
    return exact(model, inputs, params=params, groups=read_groups(options.group), arithmetic=arithmetic)


def _gaussian_inputs(options: argparse.Namespace) -> Gaussian:
    typed_names = read_names(",".join(options.inputs))  # names may be separated by blanks as well as by commas
    names = [plain_name(name) if name.startswith("\\") or "_{" in name else name for name in typed_names]
    correlations = read_correlations(options.corr, names)
    return Gaussian(
        names,
        mean=read_value_or_assignments(options.mean, "--mean", default="0", inputs=names),
        std=read_value_or_assignments(options.std, "--std", default="1", inputs=names),
        corr=correlations,
    )


def _run_data(options: argparse.Namespace) -> None:
    result = from_data(
        options.file,
        options.target[0] if len(options.target) == 1 else options.target,
        columns=None if options.columns is None else read_names(options.columns),
        exclude=[name for names in options.exclude for name in read_names(names)],
        weights=options.weights,
        categorical=read_names(options.categorical),
        groups=read_groups(options.group),
        method=options.method,
        level=options.level,
        seed=options.seed,
        sheet=options.sheet,
        encoding=options.encoding,
        decimal=options.decimal,
        missing=options.missing,
    )
    if options.json:
        print_json(result)
    else:
        print_tables(result, options.latex)


def _print_warning(message: Warning | str, *_details: object, **_named_details: object) -> None:
    """Stand in for `warnings.showwarning`, without the file and line, which mean nothing on a command line."""
    print(f"pme-nb: warning: {message}", file=sys.stderr)
