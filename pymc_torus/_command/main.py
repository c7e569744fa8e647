"""The command line, and how its failures are shown."""

import argparse
import io
import logging
import sys
import warnings
from collections.abc import Callable, Sequence
from importlib.metadata import version
from pathlib import Path
from typing import Any, NoReturn

from pymc_torus._command.fit import fit


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"pymc-torus: error: {message} (see pymc-torus fit --help)\n")


def _at_least(lowest: int) -> Callable[[str], int]:
    def whole_number(text: str) -> int:
        if not text.isdecimal() or int(text) < lowest:
            raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of at least {lowest}")
        return int(text)

    return whole_number


def _names(text: str) -> list[str]:
    return [name.strip() for name in text.split(",")]


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="pymc-torus", description="Bayesian models of several angles at once.")
    parser.add_argument("--version", action="version", version=version("pymc-torus"))
    about = "Fit the toroidal projected normal or its copula, with the paper's priors."
    command = parser.add_subparsers(required=True, metavar="fit").add_parser("fit", help=about, description=about)
    add = command.add_argument
    add(
        "files",
        nargs="*",
        metavar="FILE",
        help="CSV, TSV, xlsx or NDBC; several are aligned on time; none fits a simulated table",
    )
    add("--units", choices=["degrees", "radians", "hours"], help="needed unless the file itself says")
    add("--columns", type=_names, metavar="A,B", help="the angles to use (default: all that are found)")
    add("--family", choices=["tpn", "ctpn"], default="tpn", help="ctpn has wrapped Cauchy marginals (default: tpn)")
    add(
        "--out", type=Path, metavar="DIR", help="save the posterior, the summary and figures; an earlier result is kept"
    )
    add("--seed", type=_at_least(0), metavar="N")
    add("--draws", type=_at_least(10), default=1000, metavar="N", help="for each chain (default: 1000)")
    add("--chains", type=_at_least(1), default=4, metavar="N", help="(default: 4)")
    add("--compass", action="store_true", help="draw angles as bearings, clockwise from north")
    add("--no-progress", dest="progress", action="store_false", help="hide the progress bar")
    add = command.add_argument_group("reading").add_argument
    add(
        "--na-values",
        type=_names,
        metavar="999,X",
        help="further codes for a missing cell; write --na-values=-999 for a negative one",
    )
    add("--encoding", help="such as cp1251")
    add("--header", action=argparse.BooleanOptionalAction, help="whether the table has a row of names")
    add("--sheet", help="of a workbook")
    return parser


def _say(kind: str, message: object) -> None:
    print(f"pymc-torus: {kind}: {' '.join(str(message).split())}", file=sys.stderr)


def _show_warning(message: Warning | str, *_: Any, **__: Any) -> None:
    _say("warning", message)


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a console may lack the letters of a column's name
        sys.stdout.reconfigure(errors="backslashreplace")
    logging.getLogger("pymc").setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            fit(args)
    except KeyboardInterrupt:
        _say("stopped", "interrupted")
        return 130
    except OSError as error:
        _say("error", f"{error.filename}: {error.strerror}" if error.filename else error)
        return 1
    except ValueError as error:
        _say("error", error)
        return 1
    return 0
