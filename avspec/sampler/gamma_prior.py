"""The prior f^(s−1) of a `measure`, for the fast walk.

A slice variable for each weight turns its prior into a floor (s > 1) or a ceiling (s < 1), between which the
walk is that of the flat prior. Where s < 1, weights range over many decades, which slices cross slowly;
Metropolis moves in the logarithm of one weight cross them at once.
"""

from avspec.document import Array
from avspec.sampler.compiling import helper
from avspec.sampler.lanes import entry, every, exp, if_positive, load, log, maximum, minimum, store, uniform
from avspec.sampler.tables import Group, Moves, Target

# Of a total weight near one. Below it, products would underflow.
LEAST_WEIGHT = 1e-200


@helper
def draw_bounds(shapes: Array, group: Group) -> None:
    """Draw floors and ceilings. Until `lift_floors`, weights are counted from their floors."""
    for point in range(len(shapes)):
        weight, floor, ceiling = load(group.weights, point), every(0.0), every(1e100)
        if shapes[point] != 1:
            bound = maximum(weight, LEAST_WEIGHT) * exp(
                log(uniform(group.random)) * (1 / (shapes[point] - 1))
            )
            if shapes[point] > 1:
                floor = minimum(bound, weight)
            else:
                ceiling = minimum(bound, ceiling)
        store(group.weights, point, weight - floor)
        store(group.floors, point, floor)
        store(group.ceilings, point, ceiling)


@helper
def lift_floors(group: Group) -> None:
    for point in range(len(group.weights)):
        store(group.weights, point, load(group.weights, point) + load(group.floors, point))


@helper
def pivot_moves(target: Target, moves: Moves, first: int, end: int, turn: int, group: Group) -> None:
    """Along the modes of small blocks, propose to multiply one weight by a random factor."""
    rank = moves.images.shape[1]
    for move in range(first, end):
        start, stop = moves.starts[move], moves.starts[move + 1]
        pivot = start + (turn + move) % (stop - start)
        shape = target.shapes[moves.points[pivot]]
        if stop - start > target.pivot_block or shape >= 1:
            continue
        log_factor = (uniform(group.random) - 0.5) * (4 / shape)
        old = maximum(load(group.weights, moves.points[pivot]), LEAST_WEIGHT)
        new = old * exp(log_factor)
        shift = (new - old) * moves.inverses[pivot]
        slope = every(0.0)
        for i in range(rank):
            slope += load(group.residual, i) * entry(moves.images, move * rank + i)
        odds = log_factor * shape - shift * (0.5 * shift + slope) - log(uniform(group.random))
        least = new
        for k in range(start, stop):
            if k != pivot:
                before = maximum(load(group.weights, moves.points[k]), LEAST_WEIGHT)
                after = before + shift * moves.modes[k]
                least = minimum(least, after)
                odds += log(maximum(after, LEAST_WEIGHT) / before) * (target.shapes[moves.points[k]] - 1)
        odds = if_positive(least - LEAST_WEIGHT, odds, -1.0)
        shift = if_positive(odds, shift, 0.0)
        for k in range(start, stop):
            store(
                group.weights, moves.points[k], load(group.weights, moves.points[k]) + shift * moves.modes[k]
            )
        store(group.weights, moves.points[pivot], if_positive(odds, new, old))
        for i in range(rank):
            store(group.residual, i, load(group.residual, i) + shift * entry(moves.images, move * rank + i))
