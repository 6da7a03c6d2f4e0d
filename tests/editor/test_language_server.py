"""`netdsl lsp` as a process, driven over standard input and output by pygls's client."""

import asyncio
import os
import sys

import pytest

from tests.support import ROOT

pytest.importorskip("pygls")

from lsprotocol import types as lsp  # noqa: E402
from pygls.lsp.client import LanguageClient  # noqa: E402

MODEL = """param sign = "🚚"; param  toll = 2\r
network net directed { edges = load("roads.csv") }\r
design open on net\r
minimize sum(toll * e.cost * open[e] for e in net.edges)\r
"""


class Editor:
    def __init__(self, uri):
        self.client, self.document = LanguageClient("test", "1"), lsp.TextDocumentIdentifier(uri)
        self.published, self.version = asyncio.Queue(), 0
        self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)(lambda params: self.published.put_nowait(params))

    async def open(self, text):
        await self.client.start_io(sys.executable, "-m", "netdsl", "lsp", env=os.environ | {"PYTHONPATH": str(ROOT)})
        await self.client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities()))
        self.client.initialized(lsp.InitializedParams())
        item = lsp.TextDocumentItem(self.document.uri, "netdsl", 0, text)
        self.client.text_document_did_open(lsp.DidOpenTextDocumentParams(item))
        return list((await self.published.get()).diagnostics)

    async def change(self, text):
        self.version += 1
        version = lsp.VersionedTextDocumentIdentifier(self.version, self.document.uri)
        changes = [lsp.TextDocumentContentChangeWholeDocument(text)]
        self.client.text_document_did_change(lsp.DidChangeTextDocumentParams(version, changes))
        return list((await self.published.get()).diagnostics)

    def at(self, kind, line, character):
        return kind(text_document=self.document, position=lsp.Position(line, character))

    async def close(self):
        await self.client.shutdown_async(None)
        self.client.exit(None)
        await self.client.stop()


def place(found):
    return found.range.start.line, found.range.start.character, found.range.end.character


async def session(folder):
    editor = Editor((folder / "my model.nd").as_uri())
    client = editor.client
    assert await editor.open(MODEL) == []

    hover = await client.text_document_hover_async(editor.at(lsp.HoverParams, 3, 14))
    assert "toll = 2" in hover.contents.value
    definition = await client.text_document_definition_async(editor.at(lsp.DefinitionParams, 3, 14))
    assert (definition.uri, place(definition)) == (editor.document.uri, (0, 26, 30))  # the lorry is two UTF-16 units
    column = await client.text_document_definition_async(editor.at(lsp.DefinitionParams, 3, 23))
    assert column.uri == (folder / "roads.csv").as_uri()
    items = await client.text_document_completion_async(editor.at(lsp.CompletionParams, 3, 22))
    assert {item.label for item in items} == {"id", "from", "to", "cost"}
    options = lsp.DocumentFormattingParams(editor.document, lsp.FormattingOptions(2, True))
    [edit] = await client.text_document_formatting_async(options)
    assert (edit.new_text, edit.range.end.line) == (MODEL.replace("\r", "").replace("  ", " "), 4)

    [mistake] = await editor.change(MODEL.replace("toll *", "toll **"))
    assert (mistake.code, place(mistake)) == ("syntax", (3, 18, 20))
    [mistake] = await editor.change(MODEL.replace("e.cost", "e.cots"))
    assert mistake.range.start.line == 3 and "did you mean `cost`" in mistake.message
    (folder / "roads.csv").write_text("from,to,cost\nA,B,dear\n")
    [mistake] = await editor.change(MODEL)
    assert mistake.range.start.line == 1 and "roads.csv:2" in mistake.message
    assert await editor.change("use std.mcnd\nconstraint few: build <= 5\n") == []
    [mistake] = await editor.change("use std.mcnd\nconstraint few: biuld <= 5\n")
    assert "did you mean `build`" in mistake.message
    await editor.close()


def test_an_editing_session(tmp_path):
    (tmp_path / "roads.csv").write_text("from,to,cost\nA,B,3\n")
    asyncio.run(asyncio.wait_for(session(tmp_path), 120))
