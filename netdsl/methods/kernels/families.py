"""The families that have kernels. A family is a folder of `methods/`, and its `warm_up.py` calls all its kernels."""

from dataclasses import dataclass

ANY_ORDER = ("reassoc", "contract", "nsz")  # `fastmath` flags that let a kernel add in any order, so on vectors


@dataclass(frozen=True)
class Options:
    """A family's defaults, which a single kernel's decorator may override."""

    quick_load: bool = False  # only for kernels that allocate nothing and need none of Numba's helper functions
    allocates: bool = False  # turns on reference counting, which costs more than a small kernel's own work
    fastmath: tuple[str, ...] = ()


FAMILIES = {
    "capacitated": Options(),
    "congestion": Options(quick_load=True),
    "copies": Options(quick_load=True),
    "followers": Options(quick_load=True),
    "grids": Options(quick_load=True, fastmath=ANY_ORDER),
    "interdiction": Options(quick_load=True),
    "pricing": Options(quick_load=True),
    "transport": Options(quick_load=True),
    "uncapacitated": Options(quick_load=True),
}


def options_of(family: str) -> Options:
    return FAMILIES.get(family, Options())


def family_of(module: str) -> str | None:
    parts = module.split(".")
    return parts[2] if parts[:2] == ["netdsl", "methods"] and len(parts) > 2 else None
