"""The stepped engine proposes moves, and makes them together. Of one person's proposals, one is kept.

Rates and clocks race, and their winner is one cause. The probabilities of leaving unprompted are a second, those of
infection a third, and a deferred move of Python's a fourth. One of the causes is drawn, and then one of its rules.
"""

from agentepi.engine import draws
from agentepi.engine.arrays import NO_ROUTE, NOBODY
from agentepi.engine.draws import fold
from agentepi.engine.jit.compiled import inline, inner
from agentepi.engine.layout import Engine

BY_RACE, BY_CHANCE, BY_PYTHON, BY_CONTACT = range(1, 5)
AFTER_ALL_RATES = 2.0  # the `when` of a clock, which fires as the update ends
_WHICH_RULE = -2  # what a draw is for, beside the causes
_RANK_BITS = 31
_RANK_MASK = 2**_RANK_BITS - 1


@inline
def add_move(engine: Engine, cell: int, to: int) -> None:
    """List a move that nobody causes, and that can have no rival."""
    scratch = engine.scratch
    move = scratch.moves[scratch.move_count]
    move.cell = cell
    move.to = to
    move.route = NO_ROUTE
    move.source = NOBODY
    scratch.move_count += 1


@inline
def propose(engine: Engine, cell: int, to: int, cause: int, when: float, route: int, source: int) -> None:
    """Propose a move, and keep it unless the cell has a better one.

    Within a cause the lowest `when` wins. For a rate, that is the share of the update that has passed.
    """
    scratch = engine.scratch
    place = scratch.move_of[cell]
    if place < scratch.move_count and scratch.moves[place].cell == cell:  # or else it is of an earlier update
        rival = scratch.moves[place]
        rank = _rank(engine, cell, cause, route)
        rival_rank = _rank(engine, cell, rival.cause, rival.route)
        if rank < rival_rank or (rank == rival_rank and when >= rival.when):
            return
    else:
        place = scratch.move_count
        scratch.move_count += 1
        scratch.move_of[cell] = place
    move = scratch.moves[place]
    move.cell = cell
    move.to = to
    move.route = route
    move.source = source
    move.cause = cause
    move.when = when


@inner
def _rank(engine: Engine, cell: int, cause: int, route: int) -> int:
    """Draw a proposal's rank, of which the highest wins. The cause gives the upper bits, and the rule the lower."""
    key = fold(fold(fold(engine.state.key, draws.CHOICE), engine.state.phase), cell)
    of_cause = fold(key, cause)
    of_rule = fold(fold(key, _WHICH_RULE), engine.model.routes[route].index) if cause == BY_CONTACT else 0
    return ((of_cause & _RANK_MASK) << _RANK_BITS) | (of_rule & _RANK_MASK)
