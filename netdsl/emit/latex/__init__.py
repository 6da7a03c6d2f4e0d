"""The lowered formulation as a LaTeX document of indexed mathematics."""

from netdsl.emit.latex.document import write

__all__ = ["write"]
