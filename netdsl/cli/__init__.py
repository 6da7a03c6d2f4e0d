"""The `netdsl` command. Each subcommand is a module here with a function `command`."""

import gc
import os
import sys
import time
import traceback
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from importlib import import_module
from importlib.util import LazyLoader, find_spec, module_from_spec
from typing import Annotated

import typer

import netdsl
from netdsl.diagnostics import InternalError, ModelError
from netdsl.diagnostics.notes import DataWarning
from netdsl.diagnostics.render import printable
from netdsl.files import inputs_guarded

STARTED = time.monotonic()
COMMANDS = (
    "solve",
    "check",
    "diff",
    "compile",
    "explain",
    "compare",
    "sweep",
    "new",
    "std",
    "generate",
    "warm",
    "fmt",
    "lsp",
)
_ON_MODELS = ("solve", "check", "compile", "explain")


def _version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"netdsl {netdsl.__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    """Design networks: write the model in a short text file, and get a checked answer."""


def _application(first_argument: str) -> typer.Typer:
    """Only the subcommand that is asked for is imported."""
    application = typer.Typer(
        add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False, rich_markup_mode=None
    )
    application.callback(context_settings={"help_option_names": ["-h", "--help"]})(_options)
    for name in [first_argument] if first_argument in COMMANDS else COMMANDS:
        command = import_module(f"netdsl.cli.{name}").command
        if isinstance(command, typer.Typer):
            application.add_typer(command, name=name)
        else:
            application.command(name)(command)
    return application


def _fail(status: int, message: str) -> int:
    print(message, file=sys.stderr)
    return status


@contextmanager
def _warnings_shown(arguments: list[str]) -> Iterator[None]:
    """On standard error, unless the command's summary has them."""
    in_summary = arguments[:1] in (["solve"], ["explain"]) and "--json" not in arguments
    with warnings.catch_warnings():
        warnings.simplefilter("ignore" if in_summary else "default", DataWarning)
        warnings.showwarning = lambda message, *_, **__: print(printable(f"warning: {message}"), file=sys.stderr)
        yield


def run(arguments: list[str]) -> int:
    """Run one command and return its exit status."""
    try:
        with inputs_guarded(), _warnings_shown(arguments):
            _application(arguments[0] if arguments else "")(arguments, prog_name="netdsl")
        sys.stdout.flush()
    except SystemExit as stop:
        return stop.code if isinstance(stop.code, int) else 0
    except ModelError as mistake:
        return _fail(2, str(mistake))
    except KeyboardInterrupt:
        return _fail(130, "interrupted")
    except MemoryError:
        return _fail(3, "error[memory]: the machine ran out of memory\n  hint: use a smaller instance")
    except Exception as fault:
        if os.environ.get("NETDSL_TRACEBACK"):
            traceback.print_exc()
        what = str(fault) if isinstance(fault, InternalError) else f"{type(fault).__name__}: {fault}"
        hint = "this is a fault of netdsl or the solver; NETDSL_TRACEBACK=1 shows where"
        return _fail(3, f"error[internal]: {printable(what)}\n  hint: {hint}")
    return 0


def _defer_unused_imports() -> None:
    """SciPy's `from numpy import *` would load these, which takes a tenth of a short run."""
    import numpy

    for name in ("f2py", "testing"):
        if f"numpy.{name}" not in sys.modules and (spec := find_spec(f"numpy.{name}")) and spec.loader:
            spec.loader = LazyLoader(spec.loader)
            sys.modules[spec.name] = module = module_from_spec(spec)
            spec.loader.exec_module(module)
            setattr(numpy, name, module)


def main() -> None:
    # Idle BLAS threads cost start-up time and take cores from the solvers; nothing here has large dense products.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(200_000, 20, 20)  # or the collector walks the imported modules again and again
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if sys.argv[1:2] and sys.argv[1] in _ON_MODELS:
        _defer_unused_imports()
    status = run(sys.argv[1:])
    try:
        sys.stdout.flush()
    except OSError as problem:
        os._exit(status if isinstance(problem, BrokenPipeError) else _fail(2, f"error[output]: {problem.strerror}"))
    if (watch := sys.modules.get("netdsl.solvers.watch")) and watch.solver_still_running():
        os._exit(status)  # Python would wait for a solver that has been told to stop and has not yet looked
    gc.freeze()  # nothing is worth collecting at exit
    sys.exit(status)
