"""One run with its questions, in their order: baseline, start, the search, needless changes, alternatives."""

import math
from dataclasses import replace

import numpy as np

from netdsl.methods import registry
from netdsl.methods.answer import Answer, Baseline
from netdsl.methods.conclusion import conclude, reasons
from netdsl.methods.questions.given import GivenDesign, Questions
from netdsl.methods.questions.starting import Solve, offer_outside, start_from, take_hint, valued
from netdsl.methods.questions.targets import Targets, kept_open
from netdsl.methods.search import Search
from netdsl.network.model import NetworkModel

_UNDOING_SHARE, _MOST_UNDOING = 0.02, 0.5  # of the time limit, and seconds: kept for reopening free edges
_BASELINE_FACTOR = 8.0  # times as much for a baseline, whose changes often need a solver
_MAIN_SHARE = 0.5  # of the time limit, beside alternatives


def inquire(outer: Search, questions: Questions, solve: Solve) -> Answer:
    model, fix = outer.model, questions.fix
    search = outer if fix is None else replace(outer, model=fix.held_in(model))
    search.notes += [note for given in (questions.start, fix, questions.baseline) if given for note in given.notes]
    if fix and (why := fix.outside(model)):
        search.notes.append(why)
        search.prove(math.inf)
        return conclude(search, report=False)
    baseline = _baseline(search, model, questions.baseline, solve) if questions.baseline else None
    if fix:
        search.say(f"the decisions that {fix.source} names are fixed")
        if search.model.method and registry.declines(search.model, search.model.method):
            search.notes.append(f"method `{search.model.method}` does not fit what is left to decide, so `auto` ran")
            search.model = replace(search.model, method=None)
        if fix.solution is not None:
            search.offer(fix.solution)
    if questions.start:
        start_from(search, questions.start, solve, reasons)
    if questions.hint:
        take_hint(search, questions.hint, solve)
    targets = _targets(search, questions.baseline)
    reserve = min(_UNDOING_SHARE * search.clock.time_limit, _MOST_UNDOING) * (_BASELINE_FACTOR if baseline else 1.0)
    _search_within(search, solve, reserve * bool(targets), _MAIN_SHARE if questions.alternatives else 1.0)
    if search.best is not None and not search.unbounded and targets:
        _undo(search, targets, reserve, has_baseline=baseline is not None)
    others = _alternatives(search, questions.alternatives, targets, solve)
    if fix and search.bound == math.inf:
        search.notes.append(f"there is no solution with the decisions that {fix.source} fixes")
    answer = conclude(search, shown_as=model)
    answer.compared_with = baseline and _filled_in(baseline, search)
    answer.runners_up = None if others is None else [conclude(other, report=False, shown_as=model) for other in others]
    return answer


def _search_within(search: Search, solve: Solve, reserve: float, share: float) -> None:
    if math.isinf(search.clock.time_limit) or (not reserve and share == 1):
        solve(search)
        return
    main = search.within(share * search.clock.remaining - reserve)
    solve(main)
    search.adopt(main)
    search.bound_requested, search.timed_out = main.bound_requested, main.timed_out or main.clock.remaining <= 0


def _baseline(search: Search, model: NetworkModel, design: GivenDesign, solve: Solve) -> Baseline:
    """It is valued in the model as written, whatever is fixed."""
    held, sign = valued(search, model, design, solve, patient=True), model.objective.sign
    offer_outside(search, held)
    if held.best is not None:
        unproved = "" if held.proved else "; the rest of it was not solved to the end"
        search.say(f"the baseline {design.source} is worth {sign * held.cost:.10g}{unproved}")
    elif held.bound == math.inf:
        held.notes = reasons(held)
        search.notes.append(f"the baseline {design.source} does not meet all requirements: {'; '.join(held.notes)}")
    else:
        search.notes.append(f"time ran out before the baseline {design.source} had a value")
    held.model = replace(held.model, notes=())
    answer = conclude(held, report=False, shown_as=model)
    values = design.values if held.best is None else {name: held.best.values[name] for name in answer.model.decisions}
    return Baseline(answer, values)


def _filled_in(baseline: Baseline, search: Search) -> Baseline:
    """What a baseline without a solution does not name counts as unchanged."""
    best = search.best.values if search.best else {}
    values = {name: np.where(np.isnan(own), best.get(name, 0.0), own) for name, own in baseline.values.items()}
    return replace(baseline, values=values)


def _targets(search: Search, baseline: GivenDesign | None) -> Targets:
    targets = kept_open(search.model)
    for name, values in baseline.values.items() if baseline else ():
        if search.model.decisions[name].integer:
            targets[name] = np.where(np.isnan(values), targets.get(name, np.nan), values)
    return targets


def _undo(search: Search, targets: Targets, reserve: float, has_baseline: bool) -> None:
    from netdsl.methods.questions.undoing import undo_changes

    undo_changes(search, targets, reserve)
    if has_baseline:
        from netdsl.methods.questions.closest import come_closer

        before = search.best
        come_closer(search, targets)
        if search.best is not before:
            undo_changes(search, targets, reserve)


def _alternatives(search: Search, count: int, targets: Targets, solve: Solve) -> list[Search] | None:
    """Without a proof, one of them may beat the first design, and then takes its place."""
    if not count:
        return None
    if search.best is None or search.unbounded:
        return []
    from netdsl.methods.questions.alternatives import next_best

    others = next_best(search, count, solve, targets)
    if others and (best := min(others, key=lambda other: other.cost)).cost < search.cutoff:
        assert best.best is not None
        first = search.best, search.cost
        search.offer(best.best)
        (best.best, best.cost), best.bound = first, search.bound
    return sorted(others, key=lambda other: other.cost)
