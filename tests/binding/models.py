"""Short ways to ask what a model means, and what is wrong with it."""

import pytest

import netdsl
from netdsl.api.model import bind_model
from netdsl.network.solution import Solution


def constant(expression, declarations=""):
    model = bind_model(f"{declarations}\nlet it = {expression}\nminimize 0")
    return Solution({}).evaluate_quadratic(model.lets["it"].value)[0]


def mistake(source, **options):
    """The only one, as its message and hint, and the text from its place on."""
    with pytest.raises(netdsl.ModelError) as raised:
        bind_model(source, **options)
    (found,) = raised.value.diagnostics
    return f"{found.message}; {found.hint}", found.span.line_text[(found.span.column or 1) - 1 :]
