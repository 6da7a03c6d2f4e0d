"""Any text as LaTeX that pdflatex sets with its standard fonts, and never as a command."""

import unicodedata

_LENGTH = 400  # a longer name would not fit the page, nor TeX's largest box
_SPECIAL = {
    **{letter: "\\" + letter for letter in "#$%&_{}"},
    **{letter: rf"\texttt{{\symbol{{{ord(letter)}}}}}" for letter in '\\^~"<>|`'},
    "[": "{[}",
    "]": "{]}",
    "-": "{-}",
    "*": "{*}",
    "$": r"\texttt{\symbol{36}}",
    "ß": r"{\ss}",
    "ø": r"{\o}",
    "Ø": r"{\O}",
    "æ": r"{\ae}",
    "Æ": r"{\AE}",
    "ł": r"{\l}",
    "Ł": r"{\L}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=u.\"rHvc"))
_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau upsilon phi chi psi "
    "omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
_GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split()))


def escaped(text: str) -> str:
    """For text mode. A letter that the standard fonts lack is given by its code point."""
    return "".join(map(_letter, text if len(text) <= _LENGTH else text[:_LENGTH] + "..."))


def _letter(letter: str) -> str:
    if letter in _SPECIAL:
        return _SPECIAL[letter]
    if letter in _GREEK:
        return rf"\ensuremath{{\{_GREEK[letter]}}}"
    if letter.isascii():
        return letter if letter.isprintable() else " "
    base, *marks = list(unicodedata.normalize("NFD", letter))
    if base.isascii() and base.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{base}}}"
    return rf"\textup{{\scriptsize{{[}}U+{ord(letter):04X}{{]}}}}"
