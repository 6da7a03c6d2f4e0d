"""Options of the form NAME=VALUE, for the command line and the cell magic."""

from netdsl.diagnostics import error


def pairs(option: str, texts: list[str] | None, example: str) -> dict[str, str]:
    found = {}
    for text in texts or ():
        name, equals, value = text.partition("=")
        if not equals or not name.strip():
            raise error(
                "option",
                f"`{option} {text}` needs a name and a value",
                None,
                f"write {option} NAME=VALUE, such as {example}",
            )
        found[name.strip()] = value.strip()
    return found
