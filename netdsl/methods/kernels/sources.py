"""The files that a family's machine code is made from, found without importing them."""

import re
from pathlib import Path

METHODS = Path(__file__).parent.parent

_DECORATOR = re.compile(r"^@(kernel|inner)\b", re.MULTILINE)
_IMPORT = re.compile(r"^from netdsl\.methods\.([\w.]+) import (\([^)]*\)|.*)", re.MULTILINE)


def kernel_files(family: str) -> list[Path]:
    return [file for file in sorted((METHODS / family).rglob("*.py")) if _DECORATOR.search(_text(file))]


def source_files(family: str) -> list[Path]:
    """The files with kernels, and those from which they take a kernel, a constant or a record type."""
    waiting = kernel_files(family)
    found = set(waiting)
    while waiting:
        for module, names in _IMPORT.findall(_text(waiting.pop())):
            file = METHODS / f"{module.replace('.', '/')}.py"
            if file in found or not file.is_file():
                continue
            text = _text(file)
            if _DECORATOR.search(text):
                waiting.append(file)
                found.add(file)
            elif any(name.isupper() or f"class {name}(NamedTuple)" in text for name in re.findall(r"\w+", names)):
                found.add(file)
    return sorted(found)


def _text(file: Path) -> str:
    return file.read_text(encoding="utf-8")
