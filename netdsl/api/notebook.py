"""The `%%netdsl` cell magic."""

import os
import shlex
from argparse import ArgumentParser
from typing import Any, NoReturn

from netdsl.api.model import parse
from netdsl.api.pairs import pairs
from netdsl.api.result import Result
from netdsl.api.solving import solve
from netdsl.diagnostics import ModelError, error
from netdsl.extras import require


def load_ipython_extension(shell: Any) -> None:
    """What `%load_ext netdsl` calls."""
    usage_error = require("IPython.core.error", extra="notebook", purpose="the %%netdsl magic").UsageError

    def netdsl(line: str, cell: str) -> Result:
        try:
            return _run(line, cell, shell.user_ns)
        except ModelError as mistake:
            raise usage_error(f"\n{mistake}") from None  # IPython shows this without a traceback

    netdsl.__doc__ = _options().format_help()
    shell.register_magic_function(netdsl, "cell")


class _Options(ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise error("option", message, hint="`%%netdsl?` lists the options")


def _options() -> _Options:
    parser = _Options("%%netdsl", description="Solve the model in this cell.", add_help=False, allow_abbrev=False)
    parser.add_argument("instance", nargs="?", help="a Python variable or a path that fills the open inputs")
    parser.add_argument("--as", dest="name", help="keep the result in this variable")
    parser.add_argument("--data", action="append", default=[], metavar="TABLE=SOURCE", help="a variable or a path")
    parser.add_argument("--set", action="append", default=[], metavar="NAME=VALUE", help="override a param")
    parser.add_argument("--strategy", action="append", metavar="[BLOCK=]STRATEGY")
    for option in ("--method", "--solver", "--format", "--out"):
        parser.add_argument(option)
    for option, kind in (("--time-limit", float), ("--gap", float), ("--seed", int), ("--threads", int)):
        parser.add_argument(option, type=kind)
    return parser


def _words(line: str) -> list[str]:
    """As a shell splits them, but that a backslash is no escape where it separates folders."""
    words = shlex.shlex(line, posix=True)
    words.whitespace_split, words.commenters, words.escape = True, "", "" if os.sep == "\\" else "\\"
    return list(words)


def _run(line: str, cell: str, variables: dict[str, Any]) -> Result:
    try:
        given = vars(_options().parse_args(_words(line)))
    except ValueError as problem:
        raise error("option", f"cannot read the options: {problem}", hint="check the quotes") from None
    if (name := given.pop("name")) is not None and not name.isidentifier():
        raise error("option", f"`{name}` cannot name a variable", hint="write, say, `--as result`")
    given["instance"] = variables.get(given["instance"], given["instance"])
    given["params"] = pairs("--set", given.pop("set"), "budget=80")
    given["data"] = {
        table: variables.get(text, text) for table, text in pairs("--data", given["data"], "roads=graph").items()
    }
    model = parse(f"\n{cell}", name="<cell>")  # the magic's own line is the cell's first
    result = solve(model, **{option: value for option, value in given.items() if value is not None})
    if name:
        variables[name] = result
    return result
