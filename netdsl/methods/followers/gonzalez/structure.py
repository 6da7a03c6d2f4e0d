"""The models that the thesis's heuristics can take."""

from netdsl.methods.followers.problem import Problem, build_problem
from netdsl.methods.followers.switches import Unfit
from netdsl.network.model import NetworkModel


def plain_problem(model: NetworkModel) -> Problem:
    """Raises `Unfit` unless it has only switches, and paths at costs of 0 or more."""
    problem = build_problem(model, with_slacks=False)
    for traveller, cost in zip(problem.travellers, problem.cost):
        if (cost < 0).any():
            raise Unfit(f"`{traveller.flow.name}` has a negative cost on an edge")
    return problem
