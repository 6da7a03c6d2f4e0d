"""Reading cells as numbers and as labels.

`decimal` is the decimal mark that a file is known to use: ".", ",", or "" where the file does not show it. A cell such
as `1,234` or `1.234` is a number only if its mark is that one, since it could also separate thousands.
"""

import math
import re
from typing import Any

import numpy as np
from numpy.typing import NDArray

from netdsl.arrays import Floats, Labels

_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?|inf(inity)?)", re.IGNORECASE | re.ASCII)
_EITHER_WAY = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([., '’\u202f\u2009])\d{3}(?:\1\d{3})*(?:(?!\1)[.,]\d+)?", re.ASCII)
_WHOLE_WITH_ZEROS = re.compile(r"(-?(?:0|[1-9]\d*))([.,])0+", re.ASCII)
_FRACTION = r"^[+−-]?(?![1-9]\d{{0,2}}{0}\d{{3}}$)(?:\d+|\d{{1,3}}(?:{1}\d{{3}})+){0}\d+(?:[eE][+-]?\d+)?$"
_SHOWS_MARK = {
    mark: re.compile(_FRACTION.format(re.escape(mark), re.escape(other)), re.MULTILINE | re.ASCII)
    for mark, other in (".,", ",.")
}
_OTHER_MARK = {".": ",", ",": "."}
_SHOWS_GROUPS = {mark: re.compile(rf"^[+-]?[1-9]\d{{0,2}}(?:[{mark}]\d{{3}}){{2,}}$", re.MULTILINE) for mark in ".,"}
_HAS_DOUBT = {mark: re.compile(rf"\{mark}\d\d\d$", re.MULTILINE) for mark in ".,"}
_PLAIN_SIGNS = str.maketrans("−－＋．，０１２３４５６７８９", "--+.,0123456789")
_WORDS = {"true": 1.0, "false": 0.0, "∞": math.inf, "-∞": -math.inf}
_NO_VALUE = {"nan", "na", "n/a", "#n/a", "null", "none", "-", "--", "?", "–", "—"}


def numbers_of(cells: NDArray[Any], decimal: str = ".", thousands: str = "") -> Floats:
    """NaN where a cell is empty or no number. `thousands` is a mark that is known not to be the decimal one."""
    if cells.dtype != object:
        return cells.astype(float)
    texts = cells.tolist()
    if thousands:
        decimal = _OTHER_MARK[thousands]
        texts = [text.replace(thousands, "") if is_ambiguous(text) else text for text in texts]
    numbers = _plain_numbers(texts, decimal)
    if numbers is None:
        known = {text: number_of(text, decimal) for text in set(texts)}
        return np.fromiter(map(known.__getitem__, texts), float, len(texts))
    for row in np.flatnonzero(np.isinf(numbers)).tolist():
        numbers[row] = number_of(texts[row], decimal)
    return numbers


def _plain_numbers(texts: list[str], decimal: str) -> Floats | None:
    """The fast path, for a column that `float` reads just as `number_of` would."""
    joined = "\0".join(texts)
    if not joined.isascii() or "_" in joined or (decimal != "." and "." in joined):
        return None
    if decimal == "," and "," in joined:
        texts = joined.replace(",", ".").split("\0")
    try:
        return np.fromiter(map(float, texts if all(texts) else (text or "nan" for text in texts)), float, len(texts))
    except ValueError:
        return None


def number_of(text: str, decimal: str = ".") -> float:
    if not text.isascii():
        text = text.translate(_PLAIN_SIGNS)
    if either := _EITHER_WAY.fullmatch(text):
        return float(text.replace(",", ".")) if either[1] == decimal else math.nan
    if grouped := _GROUPED.fullmatch(text):
        return float(text.replace(grouped[1], "").replace(",", "."))
    if decimal != ".":
        text = text.replace(",", ".")
    if not _NUMBER.fullmatch(text):
        return _WORDS.get(text.lower(), math.nan)
    number = float(text)
    return math.nan if math.isinf(number) and "i" not in text.lower() else number


def marks_shown(cells: NDArray[Any]) -> set[str]:
    """The decimal marks that some cell uses beyond doubt, as `0,5` does and `1,234` does not."""
    if cells.dtype != object:
        return set()
    joined = "\n".join(cells.tolist())
    return {mark for mark, pattern in _SHOWS_MARK.items() if mark in joined and pattern.search(joined)}


def thousands_mark(cells: NDArray[Any]) -> str:
    """The mark of a cell such as `1,234`, if others settle that it groups digits: `1,234,567`, `2,000.5` or `0.5`."""
    joined = "\n".join(cells.tolist()) if cells.dtype == object else ""
    doubtful = [mark for mark, pattern in _HAS_DOUBT.items() if pattern.search(joined)]
    if not doubtful or not any(map(is_ambiguous, set(cells.tolist()))):
        return ""
    grouping = {_OTHER_MARK[mark] for mark in marks_shown(cells)}
    grouping |= {mark for mark, pattern in _SHOWS_GROUPS.items() if pattern.search(joined)}
    return next((mark for mark in doubtful if grouping == {mark}), "")


def is_ambiguous(text: str) -> bool:
    return bool(_EITHER_WAY.fullmatch(text))


def why_no_number(text: str) -> tuple[str, str]:
    """The problem with a cell that `number_of` refused, and a hint."""
    shown = f"`{shorten(text)}`"
    if either := _EITHER_WAY.fullmatch(text.translate(_PLAIN_SIGNS)):
        mark = "comma" if either[1] == "," else "point"
        problem = f"{shown} is ambiguous: the {mark} could be a thousands separator or a decimal {mark}"
        return problem, f"write {text.replace(either[1], '')} or {text.replace(',', '.')}0"
    if not text:
        return "the cell is empty or NaN", "fill it in, or give the model a fallback with `??`"
    if text.startswith("="):
        return f"the formula {shown} has no saved value", "open the file in a spreadsheet program and save it again"
    if text.lower() in _NO_VALUE:
        return f"{shown} is not a number", "write a number, or empty the cell and give the model a fallback with `??`"
    if _NUMBER.fullmatch(text):
        return f"{shown} is too large a number", "write inf for no limit"
    if _NUMBER.fullmatch(text.replace(",", ".")):
        return f"{shown} has a decimal comma, but the table uses decimal points", f"write {text.replace(',', '.')}"
    if re.match(r"\d{4}-\d\d-\d\d|\d\d?[-./ ]\w{1,3}[-./ ]\d{2,4}$", text):
        return f"{shown} is a date, not a number", "a spreadsheet may have converted it: format the column as numbers"
    if re.fullmatch(r"\([\d.,]+\)|[\d.,]+-", text):
        return f"{shown} is not a number", f"write a negative number as -{text.strip('()-')}"
    if re.search(r"\d", text):
        return f"{shown} is not a number", "write the number alone, such as 12 or 0.5, with no unit or currency sign"
    return f"{shown} is not a number", "write a number such as 12 or 0.5"


def shorten(text: str) -> str:
    return text if len(text) <= 60 else text[:57] + "..."


def labels_of(cells: NDArray[Any], decimal: str = ".") -> Labels:
    """One label for each cell of a one-dimensional array."""
    if cells.dtype != object:
        values, positions = np.unique(cells, return_inverse=True)
        return np.array([label_of(value) for value in values.tolist()], dtype=object)[positions]
    texts = cells.tolist()
    try:
        joined = "".join(texts)
        if ".0" not in joined and ",0" not in joined:
            return cells
    except TypeError:
        pass  # the model computed a column of both numbers and text
    return np.array([label_of(cell, decimal) for cell in texts], dtype=object)


def label_of(cell: str | float | np.number[Any] | np.bool_, decimal: str = ".") -> str:
    if isinstance(cell, str):
        whole = _WHOLE_WITH_ZEROS.fullmatch(cell)
        if not whole or (whole[2] != decimal and (decimal == "." or _EITHER_WAY.fullmatch(cell))):
            return cell
        return whole[1]
    if isinstance(cell, bool | np.bool_):
        return "true" if cell else "false"
    if isinstance(cell, int | np.integer):
        return str(cell)
    if cell != cell:
        return ""
    return str(int(cell)) if float(cell).is_integer() else repr(float(cell))
