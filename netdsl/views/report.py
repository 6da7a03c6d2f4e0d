"""The HTML report, the SVG picture and a notebook's display, from the templates in `templates/report`."""

from functools import cache
from typing import TYPE_CHECKING, Any

from netdsl.arrays import Floats
from netdsl.diagnostics.notes import routine_among, warnings_among
from netdsl.files import resource
from netdsl.methods.answer import Answer
from netdsl.views import wording
from netdsl.views.breakdown import objective_parts
from netdsl.views.changes import question_listings, shadow_price_listings
from netdsl.views.copies import steps_of
from netdsl.views.figure import INK, PAPER, figure_of
from netdsl.views.history import history_chart
from netdsl.views.listings import listings
from netdsl.views.page import page_of
from netdsl.views.state import network_states

if TYPE_CHECKING:
    from jinja2 import Environment

_NOTEBOOK_ROWS = 10
_NOTEBOOK_EDGES = 3000


def report_html(answer: Answer) -> str:
    """One page that needs no other file and no network."""
    remarks = {"Warnings": warnings_among(answer.notes), "Notes": routine_among(answer.notes)}
    return _render("page.html.j2", answer, remarks=remarks, page=page_of(answer), chart=history_chart(answer))


def notebook_html(answer: Answer) -> str:
    """A fragment without scripts, which notebooks may strip. A large network is not drawn."""
    states = network_states(answer)
    drawn = [state for state in states if state.network.edge_count <= _NOTEBOOK_EDGES]
    figure = figure_of(answer, drawn) if drawn else None
    tables = [*question_listings(answer, _NOTEBOOK_ROWS), *listings(answer, states, _NOTEBOOK_ROWS)]
    tables += shadow_price_listings(answer, _NOTEBOOK_ROWS)
    return _render("notebook.html.j2", answer, figure=figure, tables=tables, parts=objective_parts(answer))


def picture_svg(answer: Answer, colour: str | None = None) -> str:
    return _render("picture.svg.j2", answer, figure=figure_of(answer, network_states(answer), colour))


def _render(template: str, answer: Answer, **context: Any) -> str:
    page = _environment().get_template(template).render(answer=answer, **context)
    return wording.plain(page)


@cache
def _environment() -> "Environment":
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(resource("templates", "report")),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.globals |= {"wording": wording, "zip": zip, "steps_of": steps_of, "ink": INK, "paper": PAPER}
    environment.filters |= {"points": _points}
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    return environment


def _points(points: Floats) -> str:
    return " ".join(f"{point.real:.1f},{point.imag:.1f}" for point in points.tolist())
