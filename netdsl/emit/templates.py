"""Jinja2, set up for text that is not HTML."""

from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from netdsl.files import resource


def environment(**syntax: Any) -> Environment:
    return Environment(
        loader=FileSystemLoader(resource("templates")),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
        **syntax,
    )
