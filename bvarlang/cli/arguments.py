"""The command line: its arguments and its exit status."""

from __future__ import annotations

import argparse
import gc
import os
import signal
import sys
from collections.abc import Sequence
from contextlib import suppress
from typing import NoReturn

from bvarlang.common.errors import BvarError, nearest
from bvarlang.common.limits import BLAS_THREADS
from bvarlang.version import VERSION

DONE, FAULT, WRONG_CALL, INTERRUPTED = 0, 1, 2, 130
_ACTIONS = ("run", "check", "init", "import", "examples", "help", "lsp")


def _definition(text: str) -> tuple[str, str]:
    name, equals, value = text.partition("=")
    if not name.strip().isidentifier():
        raise argparse.ArgumentTypeError(f"{text!r} is not NAME=VALUE")
    return name.strip(), value if equals else "true"


def _seed(text: str) -> int:
    if not (text.isascii() and text.isdecimal() and int(text) < 2**63):
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number from 0")
    return int(text)


def _formats(text: str) -> list[str]:
    formats = text.lower().split(",")
    if not set(formats) <= {"csv", "xlsx", "latex"}:
        raise argparse.ArgumentTypeError(f"{text!r} is not csv, xlsx or latex")
    return formats


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        "bvarlang",
        description="Bayesian vector autoregressions from Dynare-style model files.",
        epilog="`bvarlang FILE` is short for `bvarlang run FILE`. To begin: bvarlang init DATA.csv",
    )
    parser.add_argument("--version", action="version", version=f"bvarlang {VERSION}")
    actions = parser.add_subparsers(dest="action", required=True, metavar="ACTION")
    run = actions.add_parser("run", help="run a model file", allow_abbrev=False)
    check = actions.add_parser("check", help="find every fault that can be found without estimating")
    for each in (run, check):
        each.add_argument("file", metavar="FILE", help="the model file; .mod may be left off")
        each.add_argument(
            "-D", dest="defines", metavar="NAME=VALUE", type=_definition, action="append", default=[],
            help="set a macro variable",
        )  # fmt: skip
    run.add_argument(
        "-o", "--output", metavar="DIR", help="where results go (default: NAME/ beside the file)"
    )
    run.add_argument("--seed", metavar="N", type=_seed, help="the seed of all draws (default: 0)")
    run.add_argument("--nograph", action="store_true", help="draw no graphs and no report")
    run.add_argument(
        "--tables", metavar="FORMAT", type=_formats, action="extend", default=[],
        help="also save every table as csv, xlsx or latex",
    )  # fmt: skip
    run.add_argument("--match-dynare", action="store_true", help="reproduce some of Dynare's wrong figures")
    run.add_argument("-q", "--quiet", action="store_true", help="print only warnings and errors")
    run.add_argument("--watch", action="store_true", help="run again whenever the file or its data are saved")
    check.add_argument("--json", action="store_true", help="print what is found as JSON, for other tools")
    init = actions.add_parser("init", help="write a first model file for your data")
    init.add_argument(
        "data", metavar="DATA", nargs="+", help="a spreadsheet, CSV or other data file, or several"
    )
    init.add_argument("-o", "--output", metavar="FILE", help="default: NAME.mod beside the data")
    workbook = actions.add_parser(
        "import", help="write the model file that a Legend/Sign/IV workbook describes"
    )
    workbook.add_argument("workbook", metavar="WORKBOOK")
    workbook.add_argument("-o", "--output", metavar="FILE", help="default: NAME.mod beside the workbook")
    workbook.add_argument("--force", action="store_true", help="replace the file if it exists")
    examples = actions.add_parser("examples", help="copy the bundled examples")
    examples.add_argument("folder", metavar="DIR", nargs="?", default="examples", help="default: examples")
    explain = actions.add_parser("help", help="explain a command, option, value or idea")
    explain.add_argument("name", metavar="NAME", nargs="?")
    server = actions.add_parser("lsp", help="be a language server for an editor")
    server.add_argument("--stdio", action="store_true", help=argparse.SUPPRESS)  # editors pass it
    return parser


def _arguments(given: Sequence[str]) -> argparse.Namespace:
    parser, words = _parser(), list(given)
    if not words:
        parser.print_help()
        parser.error("say what to do. To begin with your own data: bvarlang init DATA.csv")
    if words[0] not in (*_ACTIONS, "-h", "--help", "--version"):
        is_file = any(map(os.path.isfile, (words[0], f"{words[0]}.mod")))
        if not is_file and "." not in words[0] and (likely := nearest(words[0], _ACTIONS, cutoff=0.66)):
            parser.error(f"there is no action or model file {words[0]}. Did you mean {likely}?")
        words.insert(0, "run")
    return parser.parse_args(words)


def execute(given: Sequence[str]) -> int:
    """Carry out a call, and return its exit status."""
    try:
        arguments = _arguments(given)
        from bvarlang.cli import actions

        return actions.ACTIONS[arguments.action](arguments) or DONE
    except SystemExit as stop:
        return WRONG_CALL if stop.code else DONE
    except BvarError as fault:
        return _complain(str(fault), WRONG_CALL if given[0] == "help" else FAULT)
    except KeyboardInterrupt as interrupt:  # an action that saves results says what became of them
        return _complain("; ".join(["interrupted", *map(str, interrupt.args)]), INTERRUPTED)
    except MemoryError:
        return _complain("error: out of memory\nLower bvar_replic, or use less data.", FAULT)
    except OSError as fault:
        return _complain(f"error: {fault.filename or 'the output'}: {fault.strerror or fault}", FAULT)
    except Exception as fault:
        if os.environ.get("BVARLANG_TRACEBACK"):
            raise
        report = "This is a fault in bvarlang. Please report it, with what BVARLANG_TRACEBACK=1 prints."
        return _complain(f"internal error: {type(fault).__name__}: {fault}\n{report}", FAULT)


def _complain(text: str, status: int) -> int:
    with suppress(OSError):
        print(text, file=sys.stderr, flush=True)
    return status


def main() -> NoReturn:
    # Our own threads use the cores, and those of BLAS take time to start.
    for name in BLAS_THREADS:
        os.environ.setdefault(name, "1")
    gc.set_threshold(100_000)  # collections while importing find nothing
    # Once glibc has seen a block this large freed, it reuses the memory of smaller ones. Until then it maps
    # each temporary array afresh, and the page faults take a tenth of a run. The zeros are never touched.
    bytes(30 << 20)
    status = execute(sys.argv[1:])
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # from here on, Ctrl-C would print a traceback
    gc.freeze()  # the collection at exit finds nothing either
    try:
        if sys.stdout:
            sys.stdout.flush()
    except OSError:  # else Python tries again at exit, and complains
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    sys.exit(status)
