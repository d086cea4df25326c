"""The searches of section 5, compiled.

They work in paces, in seconds per NM. A wedge asks of the body that passes second a pace of at
least slope × (the other's pace) + offset, for each of its lines. Slopes are positive, so any set of
wedges that can be met has one solution in which every body is at its fastest. That solution is the
optimum of the linear program of section 4.1, and slowing bodies along the wedges finds it.
"""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from airspace.compiling import compiled, step
from airspace.units import Bools, Floats, Ints
from controllers.units import SECONDS_PER_HOUR

# Paces that differ by less than this factor are equal.
_SAME_PACE = 1 + 1e-12
_BETTER_KT = 1e-9
_GIVE_UP = 2
# Looking at this many crossings takes about as long as entering one wedge.
_LOOKS_PER_STEP = 16

# A search allocates nothing, and counting references to its arrays would take most of its time.
_search = partial(compiled, _nrt=False)


class Model(NamedTuple):
    """Crossing h has the wedges 2h, which is LT, and 2h + 1, which is GT."""

    slowest: Floats
    weight: Floats
    ahead: Ints
    """For each wedge, the body that passes first. The other is `ahead[wedge ^ 1]`."""
    usable: Bools
    first_line: Ints
    end_line: Ints
    slope: Floats
    offset: Floats


class State(NamedTuple):
    """The wedges entered so far, and the fastest paces that meet them."""

    paces: Floats
    """A row for each depth of the search."""
    lost: Floats
    """For each depth, the weighted speed given up so far."""
    best: Floats
    """The best paces found, or NaN."""
    newest: Ints
    """With `older`, for each body a linked list of the wedges in which it is ahead."""
    older: Ints
    source: Ints
    """With `line`, for each body what last slowed it."""
    line: Ints
    queue: Ints
    queued: Bools


def start(fastest: Floats, crossings: int) -> State:
    paces = np.empty((crossings + 1, len(fastest)))
    paces[0] = fastest
    newest, source, line, queue = np.full((4, len(fastest)), -1)
    best, older = np.full(len(fastest), np.nan), np.full(2 * crossings, -1)
    return State(paces, np.zeros(crossings + 1), best, newest, older, source, line, queue, best > 0)


@step
def _copy(source: Floats, target: Floats) -> None:
    for body in range(len(source)):
        target[body] = source[body]


@step
def _needed(model: Model, pace: Floats, wedge: int) -> tuple[float, int]:
    """The least pace that a wedge allows the body behind, and the line that says so."""
    most, which = -math.inf, -1
    for line in range(model.first_line[wedge], model.end_line[wedge]):
        needed = model.slope[line] * pace[model.ahead[wedge]] + model.offset[line]
        if needed > most:
            most, which = needed, line
    return most, which


@step
def _round_the_cycle(model: Model, state: State, pace: Floats, body: int) -> float:
    """If a body's slowing has come back to it, the pace at which that ends, which may be none."""
    slope, offset, at = 1.0, 0.0, body
    for _ in range(len(pace)):
        offset += slope * model.offset[state.line[at]]
        slope *= model.slope[state.line[at]]
        at = state.source[at]
        if at == body and slope * pace[body] + offset > pace[body] * _SAME_PACE:
            return offset / (1 - slope) if slope < 1 else math.inf
        if at == body or state.source[at] < 0:
            break
    return float(pace[body])


@step
def _enter(model: Model, state: State, pace: Floats, wedge: int) -> float:
    """Adds a wedge. Gives the weighted speed that it costs, or infinity if it cannot be met."""
    count, root = len(pace), model.ahead[wedge]
    state.older[wedge], state.newest[root] = state.newest[root], wedge
    if not model.usable[wedge]:
        return math.inf
    state.source[root] = -1
    lost, head, tail = 0.0, 0, 0
    while True:
        behind = model.ahead[wedge ^ 1]
        needed, line = _needed(model, pace, wedge)
        if needed > pace[behind] * _SAME_PACE:
            before, pace[behind] = pace[behind], needed
            state.source[behind], state.line[behind] = model.ahead[wedge], line
            if behind == root or head > count:
                pace[behind] = _round_the_cycle(model, state, pace, behind)
            if pace[behind] > model.slowest[behind] * _SAME_PACE:
                for place in range(head, tail):
                    state.queued[state.queue[place % count]] = False
                return math.inf
            lost += model.weight[behind] * (1 / before - 1 / pace[behind])
            if not state.queued[behind]:
                state.queued[behind], state.queue[tail % count] = True, behind
                tail += 1
        # Until the root itself is slowed, its older wedges still hold.
        wedge = state.older[wedge] if head else -1
        while wedge < 0:
            if head == tail:
                return lost * SECONDS_PER_HOUR
            body = state.queue[head % count]
            state.queued[body], wedge = False, state.newest[body]
            head += 1


@step
def _leave(model: Model, state: State, wedge: int) -> None:
    """Takes out the wedge last entered."""
    state.newest[model.ahead[wedge]] = state.older[wedge]


@_search
def count_through(
    model: Model,
    state: State,
    limit: int,
    stable: Ints,
    wedges: Ints,
    cuts: Ints,
    cut: bool,
    swap: bool,
) -> tuple[int, bool]:
    """Sections 5.1 to 5.3: counts through the combinations of wedges as a binary number.

    `wedges` is the combination: for each branch a wedge, whose lowest bit is the digit W. `cuts`
    counts, by crossing, the cuts caused. Gives the steps taken, and whether it finished.
    """
    lost, least_lost = state.lost, math.inf
    depth = steps = 0
    for wedge in stable:
        if _enter(model, state, state.paces[0], wedge) == math.inf:
            return 1, True
    while steps < limit:
        while depth < len(wedges) and not (cut and lost[depth] >= least_lost - _BETTER_KT):
            _copy(state.paces[depth], state.paces[depth + 1])
            # Brute force goes on past a wedge that cannot be met, as it would with a linear solver.
            lost[depth + 1] = lost[depth] + _enter(
                model, state, state.paces[depth + 1], wedges[depth]
            )
            depth, steps = depth + 1, steps + 1
        moved_to = carry = last = depth - 1
        if lost[depth] < least_lost - _BETTER_KT:
            least_lost = lost[depth]
            _copy(state.paces[depth], state.best)
        elif swap:
            # HML-sort: the branch that cut moves up, but only within its run of equal digits.
            cuts[wedges[last] >> 1] += 1
            while (
                moved_to > 0
                and wedges[moved_to - 1] & 1 == wedges[last] & 1
                and cuts[wedges[moved_to - 1] >> 1] < cuts[wedges[last] >> 1]
            ):
                moved_to -= 1
        while carry >= 0 and wedges[carry] & 1:
            carry -= 1
        if carry < 0:
            return steps, True
        while depth > min(carry, moved_to):
            depth -= 1
            _leave(model, state, wedges[depth])
        for position in range(last, moved_to, -1):
            wedges[position - 1], wedges[position] = wedges[position], wedges[position - 1]
        wedges[carry] += 1
        # Beyond the last too: a swap or a better solution may have cut the way to a digit 1.
        for position in range(carry + 1, len(wedges)):
            wedges[position] &= ~1
    return steps, False


class Choices(NamedTuple):
    """What `violated_first` may do, and what it has tried."""

    pair: Ints
    """For each crossing, the number of its pair."""
    penalty: Floats
    """For each pair, the price of giving it up, which may be infinite."""
    given_up: Bools
    cheaper: Ints
    """With `tried` and `bound`, for each depth: a wedge, how far on from it, and the least loss."""
    tried: Ints
    bound: Floats
    claimed: Floats


def choices(pair: Ints, penalty: Floats, bodies: int) -> Choices:
    cheaper, tried = np.zeros((2, len(pair) + 1), dtype=np.intp)
    given_up = np.zeros(len(penalty), dtype=bool)
    return Choices(pair, penalty, given_up, cheaper, tried, np.zeros(len(tried)), np.zeros(bodies))


@step
def _price(model: Model, pace: Floats, wedge: int) -> float:
    """What a wedge would cost the body behind alone: a lower bound on entering it."""
    if not model.usable[wedge]:
        return math.inf
    behind = model.ahead[wedge ^ 1]
    needed = _needed(model, pace, wedge)[0]
    if needed <= pace[behind] * _SAME_PACE:
        return 0.0
    if needed > model.slowest[behind] * _SAME_PACE:
        return math.inf
    return float(model.weight[behind] * SECONDS_PER_HOUR * (1 / pace[behind] - 1 / needed))


@step
def _most_violated(model: Model, pace: Floats, tree: Choices) -> tuple[int, float]:
    """The cheaper wedge of the crossing to decide next, or -1, and a bound on the loss to come.

    Each violated crossing will slow one of its two bodies. It claims an equal and so far unclaimed
    share of the loss of each, so the shares add up to no more than the whole loss.
    """
    claimed = tree.claimed
    for body in range(len(pace)):
        claimed[body] = 0.0
    chosen, highest, bound = -1, -1.0, 0.0
    for crossing in range(len(tree.pair)):
        if tree.given_up[tree.pair[crossing]]:
            continue
        lower = _price(model, pace, 2 * crossing)
        upper = _price(model, pace, 2 * crossing + 1) if lower else 0.0
        if not upper:
            continue
        if min(lower, upper) == math.inf:
            return 2 * crossing, bound
        first, second = model.ahead[2 * crossing], model.ahead[2 * crossing + 1]
        share = max(0.0, min(lower - claimed[second], upper - claimed[first]))
        claimed[first] += share
        claimed[second] += share
        bound += share
        urgency = min(lower, upper) * min(max(lower, upper), 1e9)
        if urgency > highest:
            chosen, highest = 2 * crossing + (upper < lower), urgency
    return chosen, bound


@_search
def violated_first(
    model: Model, state: State, limit: int, tree: Choices, any_will_do: bool
) -> tuple[int, bool]:
    """Branch cut that branches only on crossings that the present speeds violate, dearest first."""
    lost, least_lost, tried = state.lost, math.inf, tree.tried
    # With penalties the first descent always ends in a plan, so the limit waits for it.
    must_descend = tree.penalty[0] < math.inf
    # A later entry gives a wedge many lines, and each takes a look.
    lines = 0
    for wedge in range(len(model.usable)):
        lines += model.end_line[wedge] - model.first_line[wedge]
    steps_per_node = max(len(tree.pair), lines // 2) // _LOOKS_PER_STEP
    depth = steps = 0
    while steps < limit or (must_descend and least_lost == math.inf):
        wedge = -1
        if lost[depth] < least_lost - _BETTER_KT:
            wedge, to_come = _most_violated(model, state.paces[depth], tree)
            steps += steps_per_node
            if wedge >= 0:
                tree.cheaper[depth], tried[depth] = wedge, -1
                tree.bound[depth] = lost[depth] + to_come
            else:
                least_lost = lost[depth]
                _copy(state.paces[depth], state.best)
                if any_will_do:
                    return steps, True
        # Goes back to the deepest crossing that has a choice left worth trying.
        depth -= wedge < 0
        while depth >= 0:
            pair = tree.pair[tree.cheaper[depth] >> 1]
            if tried[depth] == _GIVE_UP:
                tree.given_up[pair] = False
            elif tried[depth] >= 0:
                _leave(model, state, tree.cheaper[depth] ^ tried[depth])
            tried[depth] += 1
            if tried[depth] <= _GIVE_UP and tree.bound[depth] < least_lost - _BETTER_KT:
                break
            depth -= 1
        if depth < 0:
            return steps, True
        _copy(state.paces[depth], state.paces[depth + 1])
        if tried[depth] == _GIVE_UP:
            tree.given_up[pair], cost = True, tree.penalty[pair]
        else:
            cost = _enter(model, state, state.paces[depth + 1], tree.cheaper[depth] ^ tried[depth])
        lost[depth + 1] = lost[depth] + cost
        depth, steps = depth + 1, steps + 1
    return steps, False
