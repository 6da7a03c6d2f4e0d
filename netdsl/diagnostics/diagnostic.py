"""A mistake, and its place in a file."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class Span:
    """A place in a file. Lines and columns count from 1, `end_column` is exclusive, and 0 means not known."""

    file: str
    line: int = 0
    column: int = 0
    end_line: int = 0
    end_column: int = 0
    source: str = field(default="", repr=False, compare=False)  # the file's whole text, lines ending in "\n"

    def __str__(self) -> str:
        return ":".join([self.file, *(str(part) for part in (self.line, self.column) if part)])

    @property
    def in_library(self) -> bool:
        """Whether this is in a model of the standard library, which the user has not written and cannot mend."""
        return self.file.startswith("std.") and self.file.count(".") == 1 and not self.file.endswith(".nd")

    @property
    def line_text(self) -> str:
        lines = self.source.split("\n", self.line)
        return lines[self.line - 1] if 0 < self.line <= len(lines) else ""


@dataclass(frozen=True)
class Diagnostic:
    """One mistake. `code` names its kind, such as `syntax`, `name`, `type`, `data`, `annotation` or `limit`."""

    code: str
    message: str
    span: Span | None = None
    hint: str | None = None

    @property
    def file(self) -> str | None:
        return self.span.file if self.span else None

    @property
    def line(self) -> int | None:
        return (self.span.line or None) if self.span else None

    @property
    def column(self) -> int | None:
        return (self.span.column or None) if self.span else None
