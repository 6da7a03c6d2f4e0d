"""Whole networks from other libraries' Python objects."""

from typing import Any

from netdsl.diagnostics import Span
from netdsl.tables.instance import Instance
from netdsl.tables.objects import instance_from_graph, is_graph, is_instance


def is_network(value: Any) -> bool:
    return (
        is_graph(value) or is_instance(value, "pandapower", "pandapowerNet") or is_instance(value, "pypsa", "Network")
    )


def instance_from(network: Any, name: str) -> Instance:
    if is_graph(network):
        return instance_from_graph(network, name)
    if is_instance(network, "pypsa", "Network"):
        from netdsl.tables.readers.grids.pypsa_sources import instance_from_network

        return instance_from_network(network, Span(f"<{name}>"))
    from netdsl.tables.readers.grids.pandapower_net import instance_from_net

    return instance_from_net(network, Span(f"<{name}>"))
