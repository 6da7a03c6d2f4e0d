"""The one place where bytes become text: packing, byte-order marks, code pages and line ends."""

import codecs
import io
import os
import re
import unicodedata
import zlib
from importlib import import_module
from pathlib import Path

from netdsl import limits
from netdsl.diagnostics import ModelError, Span, error, suggestion
from netdsl.files import record_input
from netdsl.tables.code_pages import decode_legacy

_CHUNK = 2**22
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PACKINGS = ((rb"\x1f\x8b", "gzip"), (rb"BZh[1-9]1AY&SY", "bz2"), (rb"\xfd7zXZ\0", "lzma"))
_SAVE_AS_UTF8 = "save the file as UTF-8"


def read_text(path: Path, span: Span | None, limit: int | None = None) -> str:
    """A file's text. `span` is where the file was named, and `limit` the most bytes that it may unpack to."""
    return decode_with_notes(read_bytes(path, span, limit), str(path))[0]


def decode(data: bytes, name: str, limit: int | None = None) -> str:
    return decode_with_notes(unpack(data, name, limit), name)[0]


def read_bytes(path: Path, span: Span | None, limit: int | None = None) -> bytes:
    """A file's content, unpacked if it is packed with gzip, bzip2 or xz."""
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
    record_input(path)
    return unpack(content.getvalue(), str(path), limit)


def unpacked_name(path: Path) -> str:
    """A file's name in lower case, without the suffix of its packing."""
    return re.sub(r"\.(gz|bz2|xz)$", "", path.name.lower())


def unpack(data: bytes, name: str, limit: int | None = None) -> bytes:
    packing = next((packing for start, packing in _PACKINGS if re.match(start, data[:10])), None)
    if packing is None:
        return data
    module, limit = import_module(packing), limit or limits.UNPACKED_BYTES
    try:
        # A first pass keeps nothing, so that a file past the limit never takes the memory.
        with module.open(io.BytesIO(data)) as file:
            while file.read(_CHUNK):
                if file.tell() > limit:
                    raise too_large(name, limit)
        return module.decompress(data)
    except (OSError, EOFError, ValueError, zlib.error, getattr(module, "LZMAError", OSError)):
        message = f"this {packing} file is truncated or damaged"
        raise error("file", message, Span(name), "copy or pack it again") from None


def too_large(name: str, limit: int) -> ModelError:
    message = f"the file's unpacked size is past the limit of {limit / 2**20:,.0f} MiB"
    return error("limit", message, Span(name), "keep only the rows and columns that the model needs")


def decode_with_notes(data: bytes, name: str) -> tuple[str, tuple[str, ...]]:
    """Text whose lines end in "\\n", and a note if its code page had to be assumed."""
    text, notes = _characters(data, name)
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = tidy(text.removesuffix("\x1a"))
    if "\0" in text:
        place = Span(name, text.count("\n", 0, text.index("\0")) + 1)
        message = "format not recognised: this is no text file, as it holds a zero byte"
        raise error("file", message, place, "export it as CSV from the program that made it")
    return text, notes


def tidy(text: str) -> str:
    """Make names that look alike equal: one form of each accent, plain blanks, and no invisible marks."""
    if text.isascii():
        return text
    return unicodedata.normalize("NFC", text.replace("\ufeff", "").replace("\u200b", "").replace("\xa0", " "))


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
        text, guess = decode_legacy(data)
        note = f"{name} is not UTF-8 and was read as {guess}; if names look wrong, {_SAVE_AS_UTF8}"
        return text, (note,) if guess else ()


def _wide_encoding(data: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:4096]
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 8 and min(even, odd) <= max(even, odd) / 10:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _similar_file(path: Path) -> str | None:
    try:
        return suggestion(path.name, sorted(os.listdir(path.parent)), "that folder holds")
    except OSError:
        return f"there is no folder {path.parent}; paths in a model are relative to the model's file"
