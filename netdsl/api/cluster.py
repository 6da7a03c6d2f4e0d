"""Connects to a Dask scheduler."""

from typing import Any

from netdsl.diagnostics import error
from netdsl.extras import require

_CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    """The client, which the caller closes."""
    hint = "give the address that `dask scheduler` prints, such as tcp://host:8786"
    if not isinstance(address, str) or not address.strip():
        raise error("option", f"the scheduler cannot be {address!r}", None, hint)
    distributed = require("distributed", extra="dask", purpose="--scheduler")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as problem:
        raise error("option", f"cannot reach a Dask scheduler at {address}: {problem}", None, hint) from None
