"""What the language's own words mean, for hovering and completion."""

STATEMENTS = {
    "param": "`param NAME = VALUE`: a number, text, true or false, which `--set` overrides.",
    "data": '`data NAME[KEYS] = load("file")`: any table, or a range `1 .. 24`. Without a source it is an input.',
    "optional": "`optional data NAME`: an open input that may stay unfilled, and is then empty.",
    "network": "`network NAME directed { edges = ... }`: nodes and edges, directed or undirected.",
    "commodities": "`commodities NAME on NETWORK = ...`: a table with `origin`, `destination` and `demand`.",
    "instance": '`instance "path"`: the folder, workbook or benchmark file that fills the open inputs.',
    "use": '`use std.mcnd` or `use "base.nd"`: includes another model\'s declarations.',
    "design": "`design NAME[i in TABLE] on NETWORK [in LOW .. HIGH]`: a whole number for each edge; 0 or 1 by default.",
    "var": "`var NAME[i in TABLE] [binary | integer] [in LOW .. HIGH]`: a decision; continuous from 0 by default.",
    "let": "`let NAME = EXPRESSION`: a named expression, reported in the result.",
    "constraint": "`constraint NAME[i in TABLE]: LEFT <= RIGHT`: a linear condition on the decisions.",
    "flow": "`flow NAME[i in TABLE] [of COMMODITIES] on NETWORK { ... }`: amounts on edges, conserved at nodes.",
    "follower": "`follower NAME[i in TABLE] routes FLOW[i] { ... }`: each commodity takes its best open routes.",
    "kirchhoff": "`kirchhoff NAME[i in TABLE] on NETWORK { ... }`: DC power flow.",
    "extend": "`extend BLOCK { ... }`: adds clauses to an included block, or replaces those of the same name.",
    "minimize": "`minimize EXPRESSION`: the objective, linear or with convex squares.",
    "maximize": "`maximize EXPRESSION`: the objective, linear or with concave squares.",
}

KEYWORDS = STATEMENTS | {
    "load": '`load("file", format = "csv", sheet = "Lines")`: a table from a file, relative to the model.',
    "rows": "`rows(COLUMN = EXPRESSION, ... for i in TABLE if CONDITION)`: a table made from other tables.",
    "table": "`table { ... }`: CSV with a header, written in the model.",
    "with": "`with (NAME = EXPRESSION, ...)`: adds columns computed from `row`.",
    "where": "`where CONDITION`: keeps the rows for which the condition on `row` holds.",
}

CLAUSES = {
    "flow": {
        "requires": "An edge carries flow only where this whole-number expression is at least 1.",
        "capacity": "The most on an edge, over all commodities and both directions. May hold decisions.",
        "limit": "The most of each commodity alone on an edge.",
        "unsplittable": "Each commodity takes one simple path.",
        "whole": "Amounts are whole numbers.",
        "through": "The nodes that a route may cross; others can only start or end one.",
        "allow": "The pairs of `commodity` and `edge` that may carry flow.",
        "demand": "The amount to send, in the place of the commodity's column. May hold decisions.",
        "hops": "The most edges on each path of a commodity.",
        "supply": "For one product: each node's net outflow, as a value or a range.",
    },
    "follower": {
        "shortest": "The length that the followers minimise: not negative. May hold decisions, such as tolls.",
        "equilibrium": "The travel time at a `load`, in the place of `shortest`. All used routes are the fastest.",
        "ties": "Among equally short paths, `optimistic` lets the leader pick and `pessimistic` takes the worst.",
    },
    "kirchhoff": {
        "reactance": "Of one circuit, per unit; not zero.",
        "injection": "Each node's generation less its load.",
        "limit": "The most on one circuit, in either direction; `inf` by default.",
        "circuits": "The identical circuits in service on an edge; 1 by default. May hold decisions.",
        "base": "The base power; 100 by default.",
        "shift": "The phase shift in degrees; 0 by default.",
        "angle": "The range of the angle of `from` less that of `to`, in degrees, while a circuit is in service.",
        "outages": "N-1 security: the edges on which the loss of one circuit must be survived.",
    },
}

FUNCTIONS = {
    "sum": "`sum(EXPRESSION for i in TABLE if CONDITION)`",
    "min": "The least of its arguments, or over a loop. Takes decisions where a larger value never hurts.",
    "max": "The greatest of its arguments, or over a loop. Takes decisions where a smaller value never hurts.",
    "abs": "The absolute value. Takes decisions where a smaller value never hurts.",
    "sqrt": "The square root. Takes data.",
    "exp": "The exponential function. Takes data.",
    "log": "The natural logarithm. Takes data.",
    "hypot": "`hypot(dx, dy)`: the length of a straight line. Takes data.",
    "round": "`round(a)` or `round(a, digits)`: the nearest, and of two the even one. Takes data.",
    "floor": "Rounds down. Takes data.",
    "ceil": "Rounds up. Takes data.",
    "distance": '`distance(a, b, "length")`: the shortest way between two nodes with every edge open, or `inf`.',
}

ROWS_AT_HAND = {
    "edge": "The edge at hand.",
    "node": "The node at hand.",
    "commodity": "The commodity at hand.",
    "row": "The row at hand, in `with` and `where`.",
}

LOAD = "The flow's total on the arc at hand, each direction by itself."
TOTAL = "The sum of amount times length, or times travel time, over the follower's routes."

ANNOTATIONS = {
    "strategy": "`@strategy(NAME)` before a block chooses its formulation. It never changes the optimum.",
    "method": "`@method(NAME)` before the objective chooses the algorithm.",
    "solver": "`@solver(NAME)` before the objective chooses the solver.",
}
