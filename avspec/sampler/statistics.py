"""Running moments that merge stably, and what they say about the chains."""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array

# The customary bounds: chains that differ by a seventh of their spread agree, and by half of it do not.
CONVERGED_RHAT, UNMIXED_RHAT = 1.01, 1.1
# Enough to split a run near its middle, and few enough to keep checkpoints small.
MOST_SEGMENTS = 8
# The quantiles that bound the customary central 95%.
INTERVAL_ENDS = (0.025, 0.975)
# Standard deviations to either end of a Gaussian's 95% interval.
INTERVAL_REACH = 1.96
# Relative scatter below this is rounding: well above what sums pile up, and well below any real spread.
_ROUNDING = 1e-10


class Segment(NamedTuple):
    """Mean and summed squared deviation of each quantity in each chain, over consecutive steps."""

    steps: int
    mean: Array
    squares: Array


class Mixing(NamedTuple):
    """One entry a quantity."""

    rhat: Array
    ess: Array
    drift: Array
    """How far the second half of all chains lies from the first, in standard errors."""


def merge(first: Segment, second: Segment) -> Segment:
    """Chan, Golub and LeVeque's update, which subtracts no large numbers."""
    steps, gap = first.steps + second.steps, second.mean - first.mean
    squares = first.squares + second.squares + gap**2 * (first.steps * second.steps / steps)
    return Segment(steps, first.mean + gap * (second.steps / steps), squares)


def appended(segments: Sequence[Segment], new: Segment) -> list[Segment]:
    """The segments with one more, the shortest neighbours merged so that their number stays bounded."""
    result = [*segments, new]
    if len(result) > MOST_SEGMENTS:
        at = min(range(MOST_SEGMENTS), key=lambda i: result[i].steps + result[i + 1].steps)
        result[at : at + 2] = [merge(*result[at : at + 2])]
    return result


def mixing(segments: Sequence[Segment]) -> Mixing:
    """Split R-hat (Gelman et al., Bayesian Data Analysis, §11.4), and ESS from the scatter between chains."""
    ends = np.cumsum([segment.steps for segment in segments])
    split = 1 + int(abs(ends[:-1] - ends[-1] / 2).argmin())
    early, late = reduce(merge, segments[:split]), reduce(merge, segments[split:])
    whole, chains = merge(early, late), early.mean.shape[1]
    # A quantity that a constraint fixes scatters by rounding alone.
    rounding = (_ROUNDING * abs(whole.mean).mean(axis=1)) ** 2 + 1e-300
    within = (early.squares + late.squares).mean(axis=1) / (whole.steps - 2) + rounding
    between = np.hstack([early.mean, late.mean]).var(axis=1, ddof=1)
    total = within * (1 - 2 / whole.steps) + between
    change = late.mean - early.mean
    return Mixing(
        rhat=np.sqrt(total / within),
        ess=2 * chains * total / np.maximum(between, 2 * total / whole.steps),
        drift=abs(change.mean(axis=1)) / np.sqrt((change.var(axis=1, ddof=1) + rounding) / chains),
    )


def average(chain_means: Array) -> tuple[Array, Array]:
    """The mean over independent chains, one a column, and its Monte Carlo error."""
    return chain_means.mean(axis=1), chain_means.std(axis=1, ddof=1) / np.sqrt(chain_means.shape[1])


def interval(samples: Array) -> dict[str, float]:
    """Mean, standard deviation and the central 95% of posterior samples."""
    low, high = np.quantile(samples, INTERVAL_ENDS)
    return {"mean": float(samples.mean()), "sd": float(samples.std()), "low": float(low), "high": float(high)}
