"""The one place where bytes become text: gzip, byte-order marks, code pages and line ends."""

import codecs
import io
import os
import re
import unicodedata
import zlib
from contextlib import suppress
from pathlib import Path

from netdsl import limits
from netdsl.diagnostics import ModelError, Span, error, suggestion

_CHUNK = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DECLARED = re.compile(
    rb"""^(?:<\?xml|[#%]).*?coding[:=] *["']?((?:cp|windows|iso|latin|koi|shift|gb|big|euc|mac)[-\w]*)""", re.I | re.M
)
_SAVE_AS_UTF8 = "save the file as UTF-8"


def read_text(path: Path, span: Span | None, limit: int | None = None) -> str:
    """A file's text. `span` is where the file was named, and `limit` the most bytes that it may unpack to."""
    return decode_with_notes(read_bytes(path, span, limit), str(path))[0]


def decode(data: bytes, name: str, limit: int | None = None) -> str:
    return decode_with_notes(unpack(data, name, limit), name)[0]


def read_bytes(path: Path, span: Span | None, limit: int | None = None) -> bytes:
    """A file's content, unpacked if it is gzipped."""
    limit = limit or limits.UNPACKED_BYTES
    content = io.BytesIO()
    try:
        if path.is_char_device() or path.is_block_device():
            raise error("file", f"cannot read {path}: it is a device, not a file", span)
        if path.stat().st_size > limit:
            raise too_large(str(path), limit)
        with path.open("rb") as file:
            while chunk := file.read(_CHUNK):
                if content.tell() + len(chunk) > limit:
                    raise too_large(str(path), limit)
                content.write(chunk)
    except FileNotFoundError:
        raise error("file", f"there is no file {path}", span, _similar_file(path)) from None
    except (OSError, ValueError) as problem:
        reason = getattr(problem, "strerror", None) or problem
        raise error("file", f"cannot read {path}: {reason}", span, "name a file that you can read") from None
    return unpack(content.getvalue(), str(path), limit)


def unpack(data: bytes, name: str, limit: int | None = None) -> bytes:
    if not data.startswith(b"\x1f\x8b"):
        return data
    import gzip

    limit = limit or limits.UNPACKED_BYTES
    try:
        # A first pass keeps nothing, so that a file past the limit never takes the memory.
        with gzip.GzipFile(fileobj=io.BytesIO(data)) as file:
            while file.read(_CHUNK):
                if file.tell() > limit:
                    raise too_large(name, limit)
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error):
        raise error("file", "this gzip file is truncated or damaged", Span(name), "copy or pack it again") from None


def too_large(name: str, limit: int) -> ModelError:
    message = f"the file's unpacked size is past the limit of {limit / 2**20:,.0f} MiB"
    return error("limit", message, Span(name), "keep only the rows and columns that the model needs")


def decode_with_notes(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """Text whose lines end in "\\n", and a note if its code page had to be assumed."""
    text, notes = _characters(data, name)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.removesuffix("\x1a")
    if not text.isascii():
        text = unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", ""))
    if "\0" in text:
        place = Span(name, text.count("\n", 0, text.index("\0")) + 1)
        raise error("file", "this is not a text file: it holds a zero byte", place, _SAVE_AS_UTF8 + " text")
    return text, notes


def _characters(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    if wide := _wide_encoding(data):
        try:
            return data.decode(wide), ()
        except UnicodeDecodeError as problem:
            place = Span(name, data[: problem.start].decode(wide, "replace").count("\n") + 1)
            raise error("file", f"this {wide.upper()} text is truncated or damaged", place, _SAVE_AS_UTF8) from None
    try:
        return data.decode("utf-8"), ()
    except UnicodeDecodeError:
        if declared := _DECLARED.search(data[:200]):
            with suppress(LookupError, ValueError):
                return data.decode(declared[1].decode()), ()
        # Line by line, because a UTF-8 file may have had lines added in an older editor.
        text = "".join(map(_legacy_line, data.removeprefix(codecs.BOM_UTF8).splitlines(keepends=True)))
        return text, (f"{name} is not UTF-8 and was read as Windows-1252; if names look wrong, {_SAVE_AS_UTF8}",)


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


_WINDOWS_1252 = {byte: bytes([byte]).decode("cp1252", "ignore") or chr(byte) for byte in range(0x80, 0xA0)}


def _legacy_line(line: bytes) -> str:
    try:
        return line.decode("utf-8")
    except UnicodeDecodeError:
        return line.decode("latin-1").translate(_WINDOWS_1252)


def _similar_file(path: Path) -> str | None:
    try:
        return suggestion(path.name, sorted(os.listdir(path.parent)), "that folder holds")
    except OSError:
        return f"there is no folder {path.parent}; paths in a model are relative to the model's file"
