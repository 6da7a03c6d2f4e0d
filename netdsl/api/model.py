"""`Model`: a parsed model, ready to be given data."""

import os
import re
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

from netdsl.binding.bind import bind
from netdsl.binding.inputs import Given
from netdsl.binding.program import Program, library_names, library_path, read_model_text, read_program
from netdsl.diagnostics import error
from netdsl.diagnostics.notes import DataWarning, warnings_among
from netdsl.methods.choices import Strategy, annotated
from netdsl.network.model import NetworkModel
from netdsl.tables.formats import format_by_suffix


@dataclass(frozen=True, repr=False)
class Model:
    """A model's text with all that it uses. It holds no data, so it can be solved with many."""

    _program: Program

    @property
    def name(self) -> str:
        return self._program.span.file

    @property
    def source(self) -> str:
        return self._program.span.source

    def __repr__(self) -> str:
        return f"<netdsl.Model {self.name}>"


ModelLike: TypeAlias = Model | str | os.PathLike[str]


def parse(source: str, *, name: str = "<source>", folder: str | os.PathLike[str] = ".") -> Model:
    """Read a model from text. Errors call it `name`, and its relative paths start at `folder`."""
    text = re.sub(r"\r\n?", "\n", source.removeprefix("\ufeff"))
    return Model(read_program(text, name, Path(folder)))


def load(path: str | os.PathLike[str]) -> Model:
    """Read a model from a file, or from the library by a name such as `std.mcnd`."""
    name = os.fspath(path)
    if f"std.{name}" in library_names() and not os.path.isfile(name):
        raise error("file", f"there is no model file {name}", None, f"did you mean `std.{name}`?")
    if format_by_suffix(Path(name)):
        raise error("file", f"{name} is data, not a model", None, "name a model first; `netdsl std` lists ready ones")
    is_library = re.fullmatch(r"std\.\w+", name) and not os.path.isfile(name)
    file = library_path(name, None) if is_library else Path(name)
    return Model(read_program(read_model_text(file, None), name, file.parent))


def as_model(model: ModelLike) -> Model:
    if isinstance(model, Model):
        return model
    if isinstance(model, str):
        return load(model) if re.fullmatch(r'std\.\w+|[^\n"#]+\.nd', model) else parse(model)
    if isinstance(model, os.PathLike):
        return load(model)
    hint = "pass its source text, a Path, a library name or a netdsl.Model"
    raise error("option", f"cannot read a `{type(model).__name__}` as a model", None, hint)


def bind_model(
    model: ModelLike,
    instance: Any = None,
    *,
    format: str | None = None,
    data: Mapping[str, Any] | None = None,
    params: Mapping[str, Any] | None = None,
    strategy: Strategy = None,
    method: str | None = None,
    solver: str | None = None,
) -> NetworkModel:
    for name, given in (("data", data), ("params", params)):
        if given is not None and not isinstance(given, Mapping):
            raise error("option", f"`{name}` must be a dict, not a `{type(given).__name__}`", None, "key it by name")
    program = as_model(model)._program
    bound = bind(program, Given(instance, format, data or {}, params or {}))
    for text in warnings_among(bound.notes):
        warnings.warn(text, DataWarning, stacklevel=3)
    return annotated(bound, program, strategy, method, solver)
