"""The result's JSON as flat tables."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, count
from typing import Any, NamedTuple


class Records(NamedTuple):
    columns: list[str]
    rows: list[list[Any]]


def flattened(document: Mapping[str, Any]) -> dict[str, Records]:
    """A table for each list and each group of plain values, named by its keys, such as `outages.power`."""
    return dict(table for key, value in document.items() for table in _tables(key, value))


def _tables(name: str, value: Any) -> Iterator[tuple[str, Records]]:
    if isinstance(value, dict):
        nested = {key: part for key, part in value.items() if isinstance(part, dict | list)}
        if plain := [[key, part] for key, part in value.items() if key not in nested]:
            yield name, Records(["name", "value"], plain)
        for key, part in nested.items():
            yield from _tables(f"{name}.{key}", part)
    elif isinstance(value, list):
        yield name, from_entries(value)
    elif value is not None:
        yield name, Records(["value"], [[value]])


def from_entries(entries: list[Any]) -> Records:
    objects = [_fields(entry) if isinstance(entry, dict) else {"value": entry} for entry in entries]
    columns = list(dict.fromkeys(key for entry in objects for key in entry)) or ["value"]
    return Records(columns, [[_cell(entry.get(column)) for column in columns] for entry in objects])


def _fields(entry: dict[str, Any]) -> dict[str, Any]:
    fields: dict[str, Any] = {}
    for key, value in entry.items():
        fields |= {f"{key}.{name}": part for name, part in value.items()} if isinstance(value, dict) else {key: value}
    return fields


def _cell(value: Any) -> Any:
    return "; ".join(map(str, value)) if isinstance(value, list) else value


def unique_names(names: Iterable[str], longest: int) -> list[str]:
    """Names for files or sheets, which must differ in more than their case."""
    taken: dict[str, str] = {}
    for name in names:
        stem = "".join(letter if f"_{letter}".isidentifier() else "_" for letter in name)
        endings = chain([""], (f"_{number}" for number in count(2)))
        candidates = (stem[: longest - len(ending)] + ending for ending in endings)
        free = next(candidate for candidate in candidates if candidate.casefold() not in taken)
        taken[free.casefold()] = free
    return list(taken.values())
