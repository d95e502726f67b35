"""The arguments of the `pme-nb` command, and its help text."""

import argparse
from pathlib import Path
from typing import get_args

from pme_nb.estimators.given_data.methods import METHODS
from pme_nb.proofs.deciding import ALLOWED_SIGNS
from pme_nb.support.types import Arithmetic


def build_parser() -> argparse.ArgumentParser:
    """The parser of the whole command line. It stores the name of the chosen command as `command`."""
    parser = argparse.ArgumentParser(prog="pme-nb", description="Shapley effects and proportional marginal effects.")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    tables = commands.add_parser("tables", help="derive the preprint's tables, and check its claims")
    form = tables.add_mutually_exclusive_group()
    form.add_argument("--latex", action="store_true", help="print LaTeX tables")
    form.add_argument("--verdicts", action="store_true", help="also print the verdict on each claim")

    exact = commands.add_parser(
        "exact",
        help="derive the indices of a formula of Gaussian inputs",
        epilog='example: pme-nb exact "x1 + beta*x2 + x3" --inputs x1,x2,x3 --corr x2,x3=rho --at beta=2',
    )
    _add_exact_arguments(exact)

    verify = commands.add_parser(
        "verify",
        help="prove or refute claims; the exit code is 0 only if all are proved",
        epilog='example: pme-nb verify "Sh_2 = rho^2/2" --model x1 --inputs x1,x2 --corr rho',
    )
    _add_verify_arguments(verify)

    data = commands.add_parser("data", help="estimate the indices from a table in a file")
    _add_data_arguments(data)

    # Without abbreviations, no option that is meant for JupyterLab is taken for one of ours.
    lab = commands.add_parser("lab", help="open the notebooks; other options go to JupyterLab", allow_abbrev=False)
    lab.add_argument("--dir", type=Path, default=Path("pme-nb-notebooks"), help="where your copies live")
    return parser


def _add_exact_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "model",
        nargs="+",
        help='text or LaTeX; start it with a blank if it starts with a minus; for several outputs, "NAME=FORMULA" each',
    )
    _add_law_arguments(parser, required=True)
    parser.add_argument(
        "--arithmetic", choices=get_args(Arithmetic), default="auto", help="auto is exact unless the model is too large"
    )
    parser.add_argument("--latex", action="store_true", help="print a LaTeX table")
    parser.add_argument(
        "--html", type=Path, metavar="FILE", help="also save a page with sliders, which start at the values of --at"
    )
    # These abbreviations were unambiguous in the first release.
    parser.add_argument("--h", action="help", help=argparse.SUPPRESS)
    parser.add_argument("--a", dest="at", action="append", default=argparse.SUPPRESS, help=argparse.SUPPRESS)


def _add_verify_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("claim", nargs="?", help='text or LaTeX, such as "a = b"; or the left of two sides')
    parser.add_argument("right", nargs="?", help="the right side")
    parser.add_argument("--relation", choices=list(ALLOWED_SIGNS), help="between two sides (default ==)")
    parser.add_argument("--file", help="read the claims from this file, or from the standard input for -")
    parser.add_argument(
        "--where",
        action="append",
        default=[],
        metavar="NAME=LOW,HIGH",
        help="a parameter's open interval, in which an empty end is unbounded; may be repeated",
    )
    parser.add_argument("--model", help="a formula of Gaussian inputs, whose indices the claims may name")
    _add_law_arguments(parser, required=False)


def _add_law_arguments(parser: argparse.ArgumentParser, required: bool) -> None:
    parser.add_argument("--inputs", required=required, nargs="+", metavar="A,B,...", help="the inputs' names")
    repeatable_options = [
        ("--corr", "[A,B=]VALUE", "the correlation of a pair, or of all pairs"),
        ("--mean", "[A=]VALUE", "the mean of an input, or of all (default 0)"),
        ("--std", "[A=]VALUE", "the deviation of an input, or of all (default 1)"),
        ("--group", "NAME=A,B", "inputs that play as one"),
        ("--at", "NAME=VALUE", "a parameter's value"),
    ]
    for flag, form, meaning in repeatable_options:
        parser.add_argument(flag, action="append", default=[], metavar=form, help=f"{meaning}; may be repeated")


def _add_data_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("file", type=Path)
    parser.add_argument(
        "--target",
        required=True,
        action="append",
        help="the output's column, which may be repeated; or a file of outputs",
    )
    parser.add_argument(
        "--exclude", action="append", default=[], metavar="A,B,...", help="columns that are no inputs; may be repeated"
    )
    parser.add_argument("--weights", metavar="COLUMN", help="the column of the rows' weights")
    parser.add_argument(
        "--missing",
        type=float,
        action="append",
        default=[],
        metavar="CODE",
        help="a number that marks a missing value, such as -999; may be repeated",
    )
    parser.add_argument("--method", choices=list(METHODS), default="auto")
    parser.add_argument("--columns", metavar="A,B,...", help="the inputs (default: all other columns but identifiers)")
    parser.add_argument("--categorical", default="", metavar="A,B,...", help="columns whose numbers are only codes")
    parser.add_argument("--group", action="append", default=[], metavar="NAME=A,B", help="inputs that play as one")
    parser.add_argument("--level", type=float, default=0.95, help="of the intervals (default 0.95)")
    parser.add_argument("--seed", type=int, default=0, help="(default 0)")
    parser.add_argument("--sheet", help="a workbook's sheet")
    parser.add_argument("--encoding", help="a text file's encoding, such as cp1250")
    parser.add_argument("--decimal", choices=[".", ","], metavar="MARK", help="the decimal mark")
    # These abbreviations were unambiguous in the first release.
    parser.add_argument("--m", dest="method", choices=list(METHODS), default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    parser.add_argument("--e", dest="encoding", default=argparse.SUPPRESS, help=argparse.SUPPRESS)
    output_format = parser.add_mutually_exclusive_group()
    output_format.add_argument("--json", action="store_true", help="print JSON")
    output_format.add_argument("--latex", action="store_true", help="print a LaTeX table")
