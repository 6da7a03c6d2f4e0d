"""Names such as `x(3,A_B)` that LP and MPS readers take, and that stay distinct whatever the user's ids are.

Cleaning never leaves `#`, `(`, `)` or `,`, so those can mark the structure and number what would otherwise collide.
"""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from netdsl.arrays import Ints, Labels
from netdsl.matrix.model import Family
from netdsl.tables.keys import Key

OBJECTIVE = "objective"

_NAME_LENGTH = 48
_IDS_LENGTH = 140  # for all keys together; readers take 255 characters
_FOREIGN = re.compile(r"[^A-Za-z0-9_.]+")
_LIKE_A_NUMBER = re.compile(r"[\d.]|inf|nan|e\d|e?$", re.IGNORECASE)
_KEYWORD = re.compile(
    r"st|s\.t\.?|st\.|subject|such|to|that|lazy|user|free|end|bounds?|bin|binary|binaries|gen|generals?|int|integers?"
    r"|semis?|sos[12]?|(min|max)(imi[sz]e|imum)?|name|objsense|objname|rows|columns|rhs|ranges|quadobj|qmatrix"
    r"|qsection|qcmatrix|csection|indicators|sets|endata|marker|delayedrows|modelcuts|usercuts|lazycons|gencons"
    r"|pwlobj|pwlnam|pwlcon|objective|right_hand_side|column_bounds",
    re.IGNORECASE,
)


class Names:
    """The names of all rows or all columns, each as two shared strings, such as `x(3` and `,A_B)`."""

    def __init__(self, families: Sequence[Family], count: int, fallback: str) -> None:
        self.families = covering(families, count, fallback)
        self._heads, self._tails = np.empty(count, dtype=object), np.full(count, "", dtype=object)
        for family, stem in zip(self.families, _numbered(map(_stem, self.families))):
            place = slice(family.start, family.start + family.size)
            self._heads[place], *others = (texts[rows] for texts, rows in _parts(family, stem))
            if others:
                self._tails[place] = sum(others[1:], others[0])

    def halves(self, positions: Ints) -> list[Labels]:
        return [self._heads[positions], self._tails[positions]]

    def at(self, positions: Ints) -> Labels:
        return self._heads[positions] + self._tails[positions]

    def all(self) -> Labels:
        return self._heads + self._tails


def covering(families: Sequence[Family], count: int, fallback: str) -> list[Family]:
    """The families that are not empty, and one more for each stretch that none of them holds."""
    result, end = [], 0
    for family in [*(each for each in families if each.size), Family(fallback, count, 0, ())]:
        if family.start > end:
            result.append(Family(fallback, end, family.start - end, ()))
        result.append(family)
        end = family.start + family.size
    return result[:-1]


def origin(family: Family) -> str:
    """A family and its source line, as text that is safe in a comment."""
    name = _clean(family.name, _NAME_LENGTH)
    if family.span is None:
        return name
    file = re.sub(r"[^\w.<>-]", "_", re.split(r"[/\\]", family.span.file)[-1], flags=re.ASCII)
    return f"{name}, from {file[:100]} line {family.span.line}"


def _stem(family: Family) -> str:
    name, stands_alone = _clean(family.name, _NAME_LENGTH), not family.keys and family.size == 1
    return "_" + name if _LIKE_A_NUMBER.match(name) or (stands_alone and _KEYWORD.fullmatch(name)) else name


def _parts(family: Family, stem: str) -> list[tuple[Labels, Ints]]:
    """Entry `i` is named by `texts[rows[i]]` of each part, one after another."""
    if not family.keys and family.size == 1:
        return [(np.array([stem], dtype=object), np.zeros(1, dtype=int))]
    keys = family.keys or (Key.counting("entry", np.arange(1, family.size + 1)),)
    parts = []
    for place, key in enumerate(keys):
        ids = _numbered(_clean(str(text), _IDS_LENGTH // len(keys)) for text in key.ids.tolist())
        before, after = "," if place else stem + "(", ")" if place == len(keys) - 1 else ""
        parts.append((np.array([before + text + after for text in ids], dtype=object), key.rows))
    if (repeats := _repeats(keys)) is not None:
        parts.append((np.array(["", *(f"#{n + 2}" for n in range(repeats.max()))], dtype=object), repeats))
    return parts


def _repeats(keys: tuple[Key, ...]) -> Ints | None:
    """For each entry, how many earlier ones have the same keys; None if none has."""
    code = np.zeros(len(keys[0].rows), dtype=np.int64)
    for key in keys:
        if int(code.max()) * len(key.ids) > 2**61:
            code = np.unique(code, return_inverse=True)[1]
        code = code * len(key.ids) + key.rows
    if np.diff(np.sort(code)).all():
        return None
    order = np.argsort(code, kind="stable")
    repeats = np.empty(len(code), dtype=int)
    repeats[order] = np.arange(len(code)) - np.searchsorted(code[order], code[order])
    return repeats


def _clean(text: str, length: int) -> str:
    if not text.isascii():
        letters = unicodedata.normalize("NFKD", text[:length])
        text = "".join(
            f"u{ord(letter):x}" if letter.isalnum() and not letter.isascii() else letter
            for letter in letters
            if not unicodedata.combining(letter)
        )
    return _FOREIGN.sub("_", text)[:length]


def _numbered(texts: Iterable[str]) -> list[str]:
    seen: Counter[str] = Counter()
    numbered = []
    for text in texts:
        seen[text] += 1
        numbered.append(text if seen[text] == 1 else f"{text}#{seen[text]}")
    return numbered
