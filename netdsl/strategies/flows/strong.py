"""The strong formulation: `x[k, e] <= M[k, e] y[e]` for each commodity and edge.

`M` is the least of the demand, the limit and the capacity. For one product, see `columns.edge_bounds`.
"""

from netdsl.network.model import Flow
from netdsl.strategies.flows.base import add_both_directions, add_common_rows
from netdsl.strategies.flows.switches import switched
from netdsl.strategies.lowering import Lowering
from netdsl.syntax.tree import Choice


def apply(lowering: Lowering, flow: Flow, choice: Choice) -> None:
    if choice.arguments["separate"]:
        from netdsl.strategies.flows import separated

        separated.apply(lowering, flow, choice)
        return
    add_common_rows(lowering, flow)
    add_links(lowering, flow)


def add_links(lowering: Lowering, flow: Flow) -> None:
    if flow.requires is None:
        add_both_directions(lowering, flow)
        return
    x, name = lowering.flows[flow.name], f"{flow.name}_link"
    commodity, edge, both = x.by_edge
    most = x.most[commodity, edge]
    lowering.builder.add_rows(
        name,
        x.keys(commodity, flow.network.edge_key(edge)),
        both - switched(lowering, flow, flow.slots(commodity, edge), most / x.unit[commodity]),
        upper=0,
        span=flow.clause_spans["requires"],
        latex=rf"x^k_e \le {'' if x.takes_paths else 'M^k_e '}y_e \quad \forall k \in K,\ e \in E",
    )
    sent = "what the nodes can supply and take" if flow.commodities is None else "the commodity's demand"
    lowering.builder.record_big_m(name, most, f"the least of {sent}, the limit and the capacity")
