"""The usual slips, and habits from other languages, each with its remedy."""

import re
import unicodedata

from netdsl.syntax.tokens import Token

_REPLACEMENTS = {
    "**": "^",
    "&&": "and",
    "&": "and",
    "||": "or",
    "|": "or",
    "!": "not",
    "~": "not",
    "=<": "<=",
    "=>": ">=",
    "<>": "!=",
    "===": "==",
    ":=": "=",
    "...": "..",
    "…": "..",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "×": "*",
    "·": "*",
    "÷": "/",
    "−": "-",
    "–": "-",
    "—": "-",
    "∞": "inf",
    "²": "^2",
    "∑": "sum(...)",
    "∈": "in",
}
_ADVICE = {
    "//": "a comment starts with `#`, and `/` divides",
    "/*": "a comment starts with `#` and runs to the end of the line",
    "%": "there is no remainder or percent sign: write 5% as 0.05; a comment starts with `#`",
    "\\": "a line goes on by itself inside brackets, and before or after an operator",
    "?": "write `a if condition else b`, or `a ?? b` for a fallback",
    "+=": "a name is defined once: write the whole sum in one `let`",
}
_STATEMENT_HABITS = {
    **dict.fromkeys(("min", "minimise", "objective"), "minimize"),
    **dict.fromkeys(("max", "maximise"), "maximize"),
    **dict.fromkeys(("subject", "subject_to", "st", "s", "subto", "require"), "constraint"),
    **dict.fromkeys(("import", "include", "from"), "use"),
    **dict.fromkeys(("const", "parameter"), "param"),
    **dict.fromkeys(("set", "table"), "data"),
    "graph": "network",
    "variable": "var",
    "def": "let",
}
_NAMED = ("param", "data", "network", "commodities", "design", "var", "let", "constraint", "flow", "follower")


def describe_bad_token(token: Token) -> tuple[str, str | None]:
    """The message and hint for text that is no token at all."""
    text = token.text
    if text.startswith("table"):
        return "this table is never closed", "end it with `}`"
    if text[0] in "\"'":
        return "this text has no closing quote", f"end it with {text[0]} on the same line; a backslash is written \\\\"
    if re.match(r"\.?[0-9]", text):
        return f"`{text[:40]}` is not a number", _number_hint(text[:40])
    if text in "“”„‘’‚«»`´":
        return f"{text} is a typographic quote", 'write text in straight quotes: "like this"'
    plain = _REPLACEMENTS.get(text) or unicodedata.normalize("NFKC", text)
    hint = f"write `{plain}`" if plain != text and plain.isascii() else _ADVICE.get(text)
    if not text.isprintable():
        return f"unexpected invisible character U+{ord(text):04X}", "delete it; a model is a plain text file"
    return f"`{text[:40]}` is not part of the language", hint


def _number_hint(text: str) -> str:
    if re.fullmatch(r"[0-9_]+\.", text):
        return f"a number has no trailing dot: write `{text[:-1]}` or `{text}0`"
    if re.fullmatch(r"0[0-9.]+", text):
        return f'drop the leading zeros, or write a label in quotes: "{text}"'
    if product := re.fullmatch(r"([0-9.]+)([^\W\d]\w*)", text):
        return f"a product is written `{product[1]} * {product[2]}`, and a name cannot start with a digit"
    return "numbers look like 12, 0.5, 1_000 or 1e9"


def hint_for(before: list[Token], token: Token, expected: set[str]) -> str | None:
    """A remedy, from the statement or clause so far, the token at fault and what could have stood there."""
    words = [part.text for part in before]
    if "minimize" in expected:
        return _statement_hint(words, token)
    if "*" in expected and (hint := _after_value_hint(words, token, expected)):
        return hint
    return _declaration_hint(words, token, expected) if words else None


def source_hint(token: Token) -> str | None:
    """A remedy for what starts no table."""
    if token.kind == "STRING":
        return f"write `load({token.text[:80]})`"
    if token.text in ("table", "{"):
        return "write `table {`, then a header line, the rows and `}`"
    if token.kind == "NUMBER" or token.text in ("[", "range"):
        return "a range is written `first .. last`, and a single number is a `param`"
    return None


def _statement_hint(words: list[str], token: Token) -> str | None:
    if keyword := _STATEMENT_HABITS.get(token.text.lower()):
        return f"did you mean `{keyword}`?"
    if token.text in ("nodes", "edges"):
        return f"`{token.text}` belongs inside a block: `network NAME directed {{ ... }}`"
    if token.text in ("strategy", "method", "solver"):
        return f"an annotation starts with `@`: `@{token.text}(...)`"
    if words and token.kind != "WORD":
        return "an annotation stands before the block, objective or `use` that it applies to"
    return None


def _after_value_hint(words: list[str], token: Token, expected: set[str]) -> str | None:
    if token.text == "=":
        return "a comparison is written `==`"
    if "else" in expected:
        return "a conditional is `a if condition else b`; a filter comes after its loop: `sum(a for ... if condition)`"
    if token.text == "for":
        return "a loop stands in `sum(... for e in net.edges)`, or after a name: `constraint c[e in net.edges]: ...`"
    if token.text in ("in", "not", "is"):
        return "compare with `==` or `!=`, and join the cases with `or`"
    if token.text in ("binary", "integer") and words[0] == "var":
        return f"`{token.text}` comes before the range: `var x {token.text} in 0 .. 5`"
    if token.text == "," and "}" in expected:
        return "clauses are separated by `;` or a line end, and a decimal is written with a point"
    if token.text == "," and "_END" in expected:
        return "write numbers with a decimal point and no commas: 1234.5"
    if ".." in expected and "_END" not in expected:
        return "a range is written `low .. high`"
    if token.text == "(" or (token.kind == "WORD" and words[-1][0].isdigit() and "}" not in expected):
        return "is an operator missing? A product is written with `*`"
    return None


def _declaration_hint(words: list[str], token: Token, expected: set[str]) -> str | None:
    if words[0] == "design" and words[-2:-1] == ["on"] and token.text == ".":
        return f"a design is on a network's edges; for its nodes, write `var {words[1]}[n in {words[-1]}.nodes] binary`"
    if words[0] == "design" and words[-1] == "]" and "on" in expected:
        return f"a design is on edges and needs `on NETWORK`; for nodes or rows, write `var {words[1]}[...] binary`"
    if words[0] == "param" and len(words) == 2 and token.text == "[":
        return (
            f"a param is one value: write `let {words[1]}[t in years] = ...` for a formula, "
            f"or `data {words[1]}[year] = table {{ ... }}` for listed values"
        )
    if words[0] == "constraint" and (":" in expected or len(words) == 1) and "*" not in expected:
        return "a constraint has a name and a colon: `constraint spend: build <= budget`"
    if len(words) == 1 and token.text in (":", "=") and "NUMBER" in expected:
        return f"write the value straight after `{words[0]}`, without `{token.text}`"
    if words[0] in ("minimize", "maximize") and len(words) == 2 and token.text == ":":
        return f"the objective has no name: write `let {words[1]} = ...` and `{words[0]} {words[1]}`"
    if "directed" in expected and token.kind != "WORD":
        return f"write `network {words[-1]} directed` or `network {words[-1]} undirected`"
    if token.text == "[" and "NUMBER" in expected:
        return "there are no lists: a range is `low .. high`, and rows come from a table"
    if expected == {"in"}:
        return f"an index runs over a table: `{words[-1]} in net.edges`"
    if words[0] == "var" and token.text in (">=", "<=", "=", ":"):
        return "bounds are written `var x in 0 .. 10`, and the kind `var x binary` or `var x integer`"
    if words[0] == "use" and token.text in ("/", "-"):
        return 'a path is written in quotes: `use "base.nd"`'
    if words[0] in _NAMED and len(words) == 2 and token.text == "-":
        return "a name holds letters, digits and `_`"
    if token.text in (")", ",") and expected == {"="}:
        return f"give it by name, as in `NAME = {words[-1]}`"
    return None
