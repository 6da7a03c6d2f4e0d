"""JSON data as its differences from like data, so that an alternative adds little to the report.

A patch is `{"is": value}`, `{"keys": {key: patch}}` for an object, or `{"items": [piece, ...]}` for a list. A piece is
`[start, count]` for a run of the old items, `{"new": [item, ...]}`, or `{"at": index, ...}` for a patched old item.
`patched` in the report's `designs.js` undoes it.
"""

from typing import Any

_SHORTEST_RUN = 4  # of plain values; a shorter one takes less room written out


def patch_between(old: Any, new: Any) -> dict[str, Any]:
    if isinstance(old, dict) and isinstance(new, dict) and old.keys() == new.keys():
        return {"keys": {key: patch_between(old[key], new[key]) for key in new if old[key] != new[key]}}
    if isinstance(old, list) and isinstance(new, list):
        return {"items": _pieces(old, new)}
    return {"is": new}


def _pieces(old: list[Any], new: list[Any]) -> list[Any]:
    rows = {tuple(item): index for index, item in enumerate(old) if _is_row(item)}  # a table's rows move about
    pieces: list[Any] = []
    index = 0
    while index < len(new):
        item = new[index]
        start = rows.get(tuple(item), index) if _is_row(item) else index
        count, most = 0, min(len(old) - start, len(new) - index)
        while count < most and old[start + count] == new[index + count]:
            count += 1
        if count >= (1 if isinstance(item, list | dict) else _SHORTEST_RUN):
            pieces.append([start, count])
            index += count
            continue
        if index < len(old) and isinstance(item, list | dict) and not _is_row(item):
            pieces.append({"at": index, **patch_between(old[index], item)})
        elif pieces and "new" in pieces[-1]:
            pieces[-1]["new"].append(item)
        else:
            pieces.append({"new": [item]})
        index += 1
    return pieces


def _is_row(item: Any) -> bool:
    return isinstance(item, list) and len(item) <= 20 and not any(isinstance(cell, list | dict) for cell in item)
