"""First fit, then tabu search on the number of conflicts, then descent on the cost."""

from collections.abc import Sequence

import numpy as np

from airspace.units import Ints
from controllers.first_fit.board import Board
from controllers.toolkit.arcs.budget import Budget

_TENURE = 10
# The search gives up after this many moves for each flight without a better plan.
_PATIENCE_PER_FLIGHT = 25
_LEAST_PATIENCE = 200


def first_fit(board: Board, flights: Sequence[int]) -> bool:
    """Gives each flight in turn its cheapest choice among those with the fewest clashes.

    Tells whether any flight changed.
    """
    before = board.chosen.copy()
    for flight in flights:
        clashes = np.where(np.isfinite(board.costs_pct[flight]), board.clashes[flight], np.inf)
        costs_pct = np.where(clashes == clashes.min(), board.costs_pct[flight], np.inf)
        board.place(flight, int(costs_pct.argmin()))
    return bool((board.chosen != before).any())


def repair(board: Board, flights: Ints, budget: Budget, rng: np.random.Generator) -> None:
    """Tabu search. Leaves the board at its fewest conflicts."""
    closed_until = np.where(np.isfinite(board.costs_pct), 0, np.inf)
    # Under 1, so that cost and chance only break ties between equal gains.
    ties = 0.5 * np.tanh(board.costs_pct)
    patience = max(_LEAST_PATIENCE, _PATIENCE_PER_FLIGHT * len(flights))
    best, excess, best_move, move = board.chosen.copy(), 0, 0, 0
    while move - best_move < patience and not budget.spent:
        present = board.clashes[flights, board.chosen[flights]]
        troubled, present = flights[present > 0], present[present > 0]
        if not len(troubled):
            return
        move += 1
        budget.work += 1
        changes = board.clashes[troubled] - present[:, None]
        ranks = changes + 0.5 * rng.random(changes.shape)
        # Some pairs part only if both make a costly move, so a stalled search ignores the cost.
        if move - best_move < patience / 4:
            ranks += ties[troubled]
        ranks[closed_until[troubled] > move] = np.inf
        ranks[np.arange(len(troubled)), board.chosen[troubled]] = np.inf
        row, column = np.unravel_index(ranks.argmin(), ranks.shape)
        if np.isinf(ranks[row, column]):
            continue
        flight = troubled[row]
        tenure = rng.integers(_TENURE) + 1 + len(troubled) // 2
        closed_until[flight, board.chosen[flight]] = move + 1 + tenure
        board.place(flight, int(column))
        excess += changes[row, column]
        if excess < 0:
            best, excess, best_move = board.chosen.copy(), 0, move
    for flight in np.flatnonzero(best != board.chosen).tolist():
        board.place(flight, best[flight])


def economise(board: Board, flights: Sequence[int]) -> None:
    """Moves flights to cheaper choices with no more clashes, until none is left."""
    while first_fit(board, flights):
        pass
