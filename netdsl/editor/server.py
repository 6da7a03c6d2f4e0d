"""The language server: LSP's messages and positions, on pygls."""

import asyncio
import os
from importlib.metadata import PackageNotFoundError, version
from pathlib import Path

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer
from pygls.uris import to_fs_path

from netdsl.diagnostics import Diagnostic, Span
from netdsl.editor.buffer import Buffer
from netdsl.editor.checking import mistakes_in
from netdsl.editor.completion import completions
from netdsl.editor.formatter import format_model
from netdsl.editor.meaning import meaning_at

_PAUSE = 0.25  # seconds without typing before a model is checked


class Server(LanguageServer):
    def __init__(self) -> None:
        # Whole texts, because pygls would apply edits by Python's idea of a line, which is not LSP's.
        super().__init__("netdsl", _version(), text_document_sync_kind=lsp.TextDocumentSyncKind.Full)
        self._buffers: dict[str, Buffer] = {}

    def buffer(self, uri: str) -> Buffer:
        text = self.workspace.get_text_document(uri).source.replace("\r\n", "\n").replace("\r", "\n")
        if uri not in self._buffers or self._buffers[uri].source.text != text:
            self._buffers[uri] = Buffer(text, to_fs_path(uri) or "untitled.nd")
        return self._buffers[uri]

    def cursor(self, uri: str, position: lsp.Position) -> tuple[Buffer, int]:
        buffer = self.buffer(uri)
        line = min(position.line + 1, len(buffer.source.line_starts))
        units = column = 0
        for letter in Span("", line, source=buffer.source.text).line_text:
            units += self.workspace.position_codec.client_num_units(letter)
            column += units <= position.character
        return buffer, buffer.source.offset(line, column + 1)

    def range(self, span: Span) -> lsp.Range:
        """A span without columns is its whole line."""
        if not span.column:
            return lsp.Range(self._position(span, span.line, 1), self._position(span, span.line, 10**6))
        end = (span.end_line or span.line, span.end_column or span.column + 1)
        return lsp.Range(self._position(span, span.line, span.column), self._position(span, *end))

    def _position(self, span: Span, line: int, column: int) -> lsp.Position:
        before = Span("", line, source=span.source).line_text[: column - 1]
        return lsp.Position(max(line - 1, 0), self.workspace.position_codec.client_num_units(before))

    async def check(self, uri: str, pause: float = 0) -> None:
        text = self._open_text(uri)
        await asyncio.sleep(pause)
        if text is None or text != self._open_text(uri):
            return
        buffer = self.buffer(uri)
        mistakes = await asyncio.to_thread(mistakes_in, buffer)
        if text == self._open_text(uri):
            self.publish(uri, [self._diagnostic(mistake, buffer) for mistake in mistakes])

    def _open_text(self, uri: str) -> str | None:
        document = self.workspace.get_text_document(uri)
        return document.source if any(document is other for other in self.workspace.text_documents.values()) else None

    def publish(self, uri: str, diagnostics: list[lsp.Diagnostic]) -> None:
        self.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(uri, diagnostics))

    def forget_buffers(self) -> None:
        self._buffers.clear()

    def _diagnostic(self, mistake: Diagnostic, buffer: Buffer) -> lsp.Diagnostic:
        """A mistake in another file is shown on the line that names that file, or else on the first."""
        span, message = mistake.span, "\n".join(filter(None, [mistake.message, mistake.hint]))
        if span is None or span.file != buffer.source.file:
            text = buffer.source.text
            mention = max(text.find(Path(span.file).name), 0) if span else 0
            message = f"{span}: {message}" if span else message
            span = Span("", text.count("\n", 0, mention) + 1, source=text)
        return lsp.Diagnostic(self.range(span), message, lsp.DiagnosticSeverity.Error, mistake.code, source="netdsl")


def _version() -> str:
    try:
        return version("netdsl")
    except PackageNotFoundError:
        return "0"


def _markdown(text: str) -> lsp.MarkupContent:
    return lsp.MarkupContent(lsp.MarkupKind.Markdown, text)


server = Server()


@server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)
async def opened(params: lsp.DidOpenTextDocumentParams) -> None:
    await server.check(params.text_document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)
async def changed(params: lsp.DidChangeTextDocumentParams) -> None:
    await server.check(params.text_document.uri, _PAUSE)


@server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)
async def saved(params: lsp.DidSaveTextDocumentParams) -> None:
    """Any open model may `use` the saved one."""
    server.forget_buffers()
    for document in list(server.workspace.text_documents.values()):
        await server.check(document.uri)


@server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)
def closed(params: lsp.DidCloseTextDocumentParams) -> None:
    server.forget_buffers()
    server.publish(params.text_document.uri, [])


@server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(trigger_characters=[".", "@"]))
def complete(params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    return [
        lsp.CompletionItem(word, kind=lsp.CompletionItemKind[kind], documentation=_markdown(text) if text else None)
        for word, kind, text in completions(*server.cursor(params.text_document.uri, params.position))
    ]


@server.feature(lsp.TEXT_DOCUMENT_HOVER)
def hover(params: lsp.HoverParams) -> lsp.Hover | None:
    meaning = meaning_at(*server.cursor(params.text_document.uri, params.position))
    return lsp.Hover(_markdown(meaning.markdown)) if meaning else None


@server.feature(lsp.TEXT_DOCUMENT_DEFINITION)
def definition(params: lsp.DefinitionParams) -> lsp.Location | None:
    buffer, offset = server.cursor(params.text_document.uri, params.position)
    meaning = meaning_at(buffer, offset)
    if meaning is None or (span := meaning.definition) is None:
        return None
    uri = params.text_document.uri if span.file == buffer.source.file else Path(os.path.abspath(span.file)).as_uri()
    return lsp.Location(uri, server.range(span))


@server.feature(lsp.TEXT_DOCUMENT_FORMATTING)
def format_document(params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit]:
    buffer = server.buffer(params.text_document.uri)
    source = buffer.source
    if buffer.mistakes or (formatted := format_model(source.text, source.file)) == source.text:
        return []
    return [lsp.TextEdit(server.range(source.span(0, len(source.text))), formatted)]
