"""Groups of chains: where they start, and one round of their walk."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from avspec.base.arrays import Array
from avspec.base.compiling import announced
from avspec.base.fitting import best_fit
from avspec.data.posterior import Posterior
from avspec.sampler import fast_walk, paper_walk
from avspec.sampler.combs import SMALL_BLOCK, fast_moves
from avspec.sampler.lanes import LANES
from avspec.sampler.moves import paper_moves
from avspec.sampler.tables import Group, Moves, Target

# Enough to show a part of the spectrum that mixes slowly, and few enough to record at every step.
WATCHED_SUMS = 32
# Nanoseconds of a step, roughly, for a move and for a step as such. They only set the length of rounds.
_MOVE_COST, _STEP_COST = 20, 1000
# The same for a weight: to record it, to draw its bounds, and for its Metropolis moves.
_RECORD_COST, _BOUNDS_COST, _METROPOLIS_COST = 4, 30, 100
# The paper's walk takes the chains of a group one by one, so it is about an order of magnitude slower.
_PAPER_COST = 10.0
# The fit's share in a start, in units of the prior's relative spread 1/√Σs: above 1, so that chains scatter.
_START_SCATTER = 1.5
# At least half of a start is the centre, which keeps every weight away from zero.
_MOST_FIT_SHARE = 0.5
# The weights sum to about one, so a fit with more than this is scaled down to it.
_MOST_FIT_WEIGHT = 2


@dataclass(frozen=True)
class Walker:
    """All that a rank needs in order to advance any group."""

    method: str
    posterior: Posterior
    target: Target
    moves: Moves
    functionals: Array
    """Rows whose products with the weights are sampled, for their intervals."""

    @property
    def step_cost(self) -> float:
        """About the nanoseconds that a step of one group takes. Counted, not timed, so runs repeat."""
        moves, target = self.moves, self.target
        table = 2 * len(moves.modes) + moves.images.size + _MOVE_COST * len(moves.images)
        a_weight = _RECORD_COST + _BOUNDS_COST * target.shaped + _METROPOLIS_COST * target.capped
        work = table / (len(moves.sweeps) - 1) + len(target.shapes) * a_weight
        return work * (1.0 if self.method == "auto" else _PAPER_COST) + _STEP_COST


class Chains(NamedTuple):
    """The state of chains, one column each."""

    weights: Array
    random: NDArray[np.uint64]

    def group(self, start: int) -> "Chains":
        return Chains._make(array[:, start : start + LANES].copy() for array in self)


def make_walker(posterior: Posterior, method: str, functionals: Array) -> Walker:
    shapes = posterior.shapes
    target = Target(
        shapes=shapes,
        shaped=bool((shapes != 1).any()),
        capped=bool((shapes < 1).any()),
        pivot_block=len(posterior.constraints.rows) + SMALL_BLOCK,
        sum_edges=np.linspace(0, len(shapes), min(WATCHED_SUMS, len(shapes)) + 1).astype(np.int64),
    )
    moves = fast_moves(posterior) if method == "auto" else paper_moves(posterior, method)
    return Walker(method, posterior, target, moves, functionals)


def start_group(walker: Walker, seeds: list[int]) -> Chains:
    """Start each chain from the non-negative fit to data with added noise, pulled towards the centre.

    The fit itself is a few spikes, from which most modes cannot move at all. The share of it that is kept
    still scatters the chains more widely than the posterior, as R-hat needs.
    """
    posterior = walker.posterior
    share = min(_MOST_FIT_SHARE, _START_SCATTER / np.sqrt(posterior.shapes.sum()))
    weights, states = [], []
    for seed in seeds:
        random = np.random.default_rng(seed)
        noisy = posterior.data + random.standard_normal(len(posterior.data))
        fit = best_fit(*posterior.constraints.stacked(posterior.kernel, noisy))
        # Where the data barely see, a fit to noise can be far larger than anything the posterior holds.
        part = share / max(1.0, fit.sum() / _MOST_FIT_WEIGHT)
        start = posterior.constraints.restore(part * fit + (1 - part) * posterior.center)
        weights.append(start if (start > 0).all() else posterior.center)
        states.append(random.integers(1, 2**64, 4, dtype=np.uint64))
    return Chains(np.column_stack(weights), np.column_stack(states))


def _aligned(array: NDArray[Any]) -> NDArray[Any]:
    """A copy that starts on a cache line; a vector that straddles two takes twice as long to load."""
    buffer = np.empty(array.size + 8, array.dtype)
    start = -buffer.ctypes.data % 64 // 8
    copy = buffer[start : start + array.size].reshape(array.shape)
    copy[...] = array
    return copy


def advance(walker: Walker, chains: Chains, first_step: int, steps: int) -> tuple[Chains, Array, Array]:
    """The chains after `steps` steps, the sum of their weights, and the trace [step, sums and χ², chain]."""
    posterior, count = walker.posterior, chains.weights.shape[1]
    # Computed afresh, so that rounding errors do not pile up.
    residual = np.zeros((walker.moves.images.shape[1], count))
    residual[: len(posterior.data)] = posterior.kernel @ chains.weights - posterior.data[:, None]
    arrays = (*chains, residual, *np.zeros((3, *chains.weights.shape)))
    if walker.method == "auto":
        assert count == LANES
        group = Group(*map(_aligned, arrays))
        trace = np.empty((steps, len(walker.target.sum_edges), count))
        with announced(fast_walk.walk):
            fast_walk.walk(walker.target, walker.moves, group, first_step, trace)
    else:
        rows = [array.T.copy() for array in arrays]
        traces = np.empty((count, steps, len(walker.target.sum_edges)))
        for chain in range(count):
            with announced(paper_walk.walk):
                paper_walk.walk(
                    walker.target, walker.moves, Group(*(row[chain] for row in rows)), traces[chain]
                )
        group, trace = Group._make(row.T.copy() for row in rows), traces.transpose(1, 2, 0)
    return Chains(group.weights, group.random), group.totals, trace
