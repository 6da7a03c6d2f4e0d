"""The inside of a model's `table { ... }`."""

import re

from netdsl.diagnostics import Span
from netdsl.tables.layout import plain_table
from netdsl.tables.readers.delimited import split_rows
from netdsl.tables.table import Table

_COMMENT = re.compile(r'((?:^|[,;\t]) *+"(?:[^"]++|"")*+")|#.*', re.MULTILINE)


def read_inline(text: str, span: Span) -> Table:
    """`span` is that of the text's first character, in the model's file."""
    if "#" in text:
        text = _COMMENT.sub(lambda found: found[1] or "", text)
    header = text.lstrip().partition("\n")[0].strip()
    separator = next((mark for mark in ",;\t" if mark in header), ",")
    return plain_table(split_rows(text, separator, span, max(span.line, 1)))
