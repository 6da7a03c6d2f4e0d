"""`netdsl lsp`."""

from typing import Annotated

import typer


def command(
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True, help="Some editors always pass this.")] = True,
) -> None:
    """Run the language server for an editor, on standard input and output."""
    from netdsl.extras import require

    require("pygls.lsp.server", extra="lsp", purpose="the language server")
    from netdsl.editor.server import server

    server.start_io()
