"""The two trees, as steps for the engine."""

import math

from netdsl.methods.engine.core import Steps
from netdsl.methods.followers.designs import Designs
from netdsl.methods.followers.path_bound import PathBound
from netdsl.methods.followers.row_table import Domain
from netdsl.methods.followers.tree import Subproblem, Tree

_SLICE = 0.04  # seconds
_SHARES_AFTER = 0.6  # seconds, after which a tree with shares of the fixed costs is tried
_MOST_PAIRS = 300_000  # of a traveller and an arc, for shares
_SHARING_ROUNDS = 15  # at its root


def by_paths(designs: Designs) -> Steps:
    search, problem, relaxation = designs.search, designs.problem, PathBound(designs)
    search.say(
        "branch and bound on the design, without an LP: each commodity's cheapest paths that can stay shortest "
        "give a Lagrangian bound, which fixes edges"
    )
    tree = Tree(designs, relaxation)
    yield tree.grow(math.ulp(1.0))
    first_bound = tree.bound
    yield from _grow(tree, _SHARES_AFTER)
    has_charges = (problem.fixed > 0).any() or (problem.rows.on_switches.data > 0).any()
    may_share = has_charges and problem.cost.size <= _MOST_PAIRS and problem.crosses_switches_once
    if may_share and search.best and not tree.has_ended:
        root = Subproblem(-math.inf, Domain.of(problem, designs.table), relaxation.first_duals(with_shares=True))
        for _ in range(_SHARING_ROUNDS):
            if root.bound < math.inf:
                # On a copy, as a node is narrowed to the designs that beat the present best.
                before, node = relaxation.work, root._replace(domain=root.domain.copy())
                root = relaxation.solve(node, search.cost - problem.constant)._replace(domain=root.domain)
                yield relaxation.work - before
        if problem.constant + root.bound > (first_bound + tree.bound) / 2:
            search.say("fixed costs weigh much, so the tree starts again and shares them out by subgradient steps")
            tree = Tree(designs, relaxation, root.duals)
    yield from _grow(tree)


def by_closures(designs: Designs) -> Steps:
    from netdsl.methods.followers.closure_bound import ClosureBound

    designs.search.say(
        "branch and bound on the closures, without an LP: each commodity's reactions to as many as the rows allow "
        "give a Lagrangian bound"
    )
    yield from _grow(Tree(designs, ClosureBound(designs)))


def _grow(tree: Tree, until: float = math.inf) -> Steps:
    while tree.relaxation.work < until and not tree.has_ended:
        yield tree.grow(_SLICE)
    tree.search.prove(tree.bound)
