"""A model as it is being typed: its tokens, and the declarations that parse so far."""

from bisect import bisect_left
from contextlib import suppress
from functools import cached_property
from pathlib import Path

from netdsl.binding.program import library_names, library_path, read_model_text
from netdsl.diagnostics import ModelError
from netdsl.editor.vocabulary import CLAUSES
from netdsl.syntax import tree
from netdsl.syntax.mistakes import starts_statement
from netdsl.syntax.parser import parse_partly
from netdsl.syntax.tokens import Source, name_of, tokenize


class Buffer:
    def __init__(self, text: str, file: str) -> None:
        self.source = Source(text, file)
        self.module, self.mistakes = parse_partly(text, file)
        self.tokens = list(tokenize(text))

    @cached_property
    def statements(self) -> list[tree.Statement]:
        """Its own statements, and then those that it includes."""
        found, seen = list(self.module.statements), {Path(self.source.file).resolve()}
        for statement in found:
            if isinstance(statement, tree.Use):
                with suppress(ModelError, OSError, ValueError):
                    if (path := used_path(statement).resolve()) not in seen:
                        seen.add(path)
                        found += parse_partly(read_model_text(path, None), str(path))[0].statements
        return found

    @cached_property
    def declarations(self) -> dict[str, tree.Declaration]:
        return {item.name.name: item for item in reversed(self.statements) if isinstance(item, tree.Declaration)}

    def index_at(self, offset: int) -> int:
        """The word that touches the offset, or else the first token that ends after it."""
        index = bisect_left(self.tokens, offset, key=lambda token: token.end)
        token = self.tokens[index]
        return index + (token.end == offset and token.kind not in ("WORD", "EOF", "COMMENT", "BAD"))

    def text_of(self, index: int) -> str:
        return name_of(self.tokens[index]) if 0 <= index < len(self.tokens) else ""

    def statement_around(self, index: int) -> range:
        """The tokens of a statement, found without parsing, since the one at the cursor is seldom sound."""
        first = next((i for i in range(index, 0, -1) if starts_statement(self.tokens, i)), 0)
        later = (i for i in range(index + 1, len(self.tokens)) if starts_statement(self.tokens, i))
        return range(first, next(later, len(self.tokens)))

    def block_at(self, index: int) -> str:
        """The word that declares the block around this token, or the one that its `extend` names."""
        first = self.statement_around(index).start
        words = [word for word in map(self.text_of, range(first, index)) if word != "\n" and word[:1] != "#"]
        if words[:1] == ["extend"] and len(words) > 1:
            return type(self.declarations.get(words[1])).__name__.lower()
        return next((word for word in words if word in CLAUSES), "")

    def clause_at(self, index: int) -> str:
        """The word of the clause that holds this token."""
        known, brackets = CLAUSES.get(self.block_at(index), {}), self.open_brackets(index)
        inside = range(index - 1, brackets[0], -1) if brackets and self.text_of(brackets[0]) == "{" else ()
        words = (self.text_of(i) for i in inside if self.text_of(i - 1) in ("{", ";", "\n"))
        return next((word for word in words if word in known), "")

    def open_brackets(self, index: int) -> list[int]:
        """The brackets of the statement that are open before this token."""
        brackets: list[int] = []
        for i in range(self.statement_around(index).start, index):
            if self.text_of(i) in ("(", "[", "{"):
                brackets.append(i)
            elif self.text_of(i) in (")", "]", "}") and brackets:
                brackets.pop()
        return brackets

    def loop_variables(self, index: int) -> dict[str, int]:
        """The token that binds each loop variable in sight of this one."""
        statement, around = self.statement_around(index), self.open_brackets(index)
        found = []
        for i in statement:
            if self.text_of(i + 1) == "in" and self.text_of(i - 1) in ("for", "[", ","):
                brackets = self.open_brackets(i)
                if brackets and (brackets[-1] in around or self.text_of(brackets[-1]) == "["):
                    found.append((len(brackets) * (brackets[-1] in around), self.text_of(i), i))
        return {name: i for _, name, i in sorted(found)}

    def dotted_path(self, index: int) -> list[str]:
        """The words of `a.b[...].c` that lead up to this token. Indexing is a step `[]`."""
        path = []
        while self.text_of(index - 1) == ".":
            index -= 2
            if self.text_of(index) == "]" and (brackets := self.open_brackets(index)):
                path.append("[]")
                index = brackets[-1] - 1
            path.append(self.text_of(index))
        return path[::-1]


def used_path(use: tree.Use) -> Path:
    is_known = use.library and use.target in library_names()
    return library_path(use.target, None) if is_known else Path(use.span.file).parent / use.target
