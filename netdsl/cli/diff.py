"""`netdsl diff`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from netdsl.cli import options

_ROWS = 40


def command(
    before: Annotated[Path, typer.Argument(metavar="A.json", help="A result saved as JSON.")],
    after: Annotated[Path, typer.Argument(metavar="B.json", help="The result to compare it with.")],
    json: options.Json = False,
) -> None:
    """Show what is built, removed and rerouted between two results, and how each let moves."""
    from netdsl.api.comparing import diff
    from netdsl.results.document import to_json
    from netdsl.views.changes import change_listings
    from netdsl.views.terminal import print_listings

    found = diff(before, after)
    if json:
        sys.stdout.write(to_json(found))
        return
    notes = [f"only one of the results has `{name}`" for name in found["not_compared"]]
    print_listings(list(change_listings(found, f"From {before} to {after}", _ROWS)), after={"Notes": notes})
