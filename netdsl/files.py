"""Finding the files that ship with netdsl, and writing outputs so that a failure loses nothing."""

import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from netdsl.diagnostics import error

_inputs: set[str] | None = None  # the files read so far, while they are guarded


def resource(folder: str, name: str = "") -> Path:
    """A path under `grammar`, `templates` or `stdlib`: inside the package in a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    root = package if (package / folder).is_dir() else package.parent
    return root / folder / name


@contextmanager
def inputs_guarded() -> Iterator[None]:
    """Within the block, no output takes the place of a file that was read. For one command, not a long session."""
    global _inputs
    _inputs = set()
    try:
        yield
    finally:
        _inputs = None


def record_input(path: Path) -> None:
    if _inputs is not None:
        _inputs.add(os.path.realpath(path))


@contextmanager
def replacing(path: Path, even_an_input: bool = False) -> Iterator[Path]:
    """Yield a path to write to, which takes the place of `path` only if the block ends without an exception."""
    draft = None
    try:
        if path.exists() and not path.is_file() and not path.is_dir():
            yield path  # a device or a pipe must be written to, not replaced
            return
        target = path.resolve()
        if not even_an_input and str(target) in (_inputs or ()):
            raise error("output", f"cannot write {path}: it holds the model or its data", hint="choose another name")
        draft = target.with_name(f".{uuid.uuid4().hex}{target.suffix}")
        yield draft
        if target.is_file():
            draft.chmod(target.stat().st_mode)
        os.replace(draft, target)
    except OSError as problem:
        message = f"cannot write {path}: {problem.strerror or problem}"
        raise error("output", message, hint="choose a file in a folder that exists and is writable") from None
    finally:
        if draft is not None and draft.exists():
            draft.unlink()


def write_text(path: Path, text: str) -> None:
    with replacing(path) as draft:
        draft.write_text(text, encoding="utf-8", newline="")
