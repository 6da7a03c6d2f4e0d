"""What a table holds that the model has not read, where that may change the answer."""

from collections.abc import Collection, Iterable, Iterator

from netdsl.diagnostics.notes import listed, warning
from netdsl.tables import switches
from netdsl.tables.synonyms import look_alikes, unit_of
from netdsl.tables.table import Column, Table


def columns(
    name: str, table: Table, read: Collection[str], defaulted: list[str], directed: bool | None
) -> Iterator[str]:
    """`defaulted` are the columns for which something else stood in, and `directed` is None unless these are edges."""
    file, used = table.span.file, {"id", *read, *table.sources, *table.sources.values()}
    unread = [word for word, column in table.columns.items() if word not in used and not column.missing.all()]
    for column in dict.fromkeys(defaulted):
        if alike := look_alikes(column, unread):
            yield warning(
                f"{file}: nothing reads {listed(alike)}, while `{column}` of `{name}` takes its default; "
                f"if that is the `{column}`, give it this name and the model's units"
            )
    if defaulted and (headed := [word for word in unread if table.columns[word].header]):
        yield f"{file}: nothing reads {listed(headed)}"
    for word in () if table.verbatim else unread:
        if _may_switch_off(word, table.columns[word]):
            yield warning(
                f"{file}: nothing reads the column `{word}`, so every row of `{name}` counts; "
                "delete those that should not, or filter them with `where`"
            )
        elif directed is not None and table.two_way is None and _contradicts(word, table.columns[word], directed):
            ways = "one way, as it is listed" if directed else "both ways"
            yield warning(f"{file}: nothing reads the column `{word}`, so every edge runs {ways}")


def _may_switch_off(word: str, column: Column) -> bool:
    if word not in (*switches.IN_SERVICE, *switches.STATUS, *switches.OTHER_SWITCHES):
        return False
    says_on = word not in switches.OTHER_SWITCHES
    truths = switches.truths_of(column, empty=says_on)
    if truths is None:
        return len(set(column.labels.tolist())) > 1
    return not truths.all() and (says_on or bool(truths.any()))


def _contradicts(word: str, column: Column, directed: bool) -> bool:
    if word not in (*switches.ONE_WAY, *switches.TWO_WAY, "direction"):
        return False
    truths = None if word == "direction" else switches.truths_of(column, empty=False)
    if truths is None:
        return len(set(column.labels.tolist())) > 1
    return bool(((truths == (word in switches.ONE_WAY)) != directed).any())


def units(tables: Iterable[Table]) -> Iterator[str]:
    """Headers name units that nothing converts, so those of one quantity must agree."""
    found: dict[str, dict[str, str]] = {}
    for table in tables:
        for column, source in table.sources.items():
            if (unit := unit_of(column, source)) and unit[1]:
                found.setdefault(unit[0], {}).setdefault(unit[1], f"`{source}` of {table.span.file}")
    for places in (places for places in found.values() if len(places) > 1):
        yield warning(f"{' and '.join(places.values())} differ in their units, and nothing converts them")
