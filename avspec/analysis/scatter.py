"""How samples of a weight or a moment are put together, for the run and for later questions alike."""

import numpy as np
from numpy.typing import ArrayLike

from avspec.base.arrays import Array
from avspec.kernels import kernel_named
from avspec.physics.conventions import spectrum_unit, weight_of_constant
from avspec.sampler.statistics import interval
from avspec.schema.result import Window
from avspec.schema.spec import Spec


def to_both_sides(amounts: Array, count: int) -> Array:
    """A doubt whose sign is unknown, for this many samples."""
    return np.outer(amounts, np.resize([-1, 1], count))


def holds_zero(spec: Spec, start: ArrayLike, end: ArrayLike) -> Array:
    """Whether windows share in a peak at ω = 0. On the whole axis, one that ends there does too."""
    reaches = np.greater_equal if kernel_named(spec.kernel).whole_axis else np.greater
    return np.asarray(np.less_equal(start, 0) & reaches(end, 0), dtype=float)


def samples_about(spec: Spec, mean: Array, own: Array, scatter: Array, at_zero: ArrayLike) -> Array:
    """About the main average's `mean`, with the `scatter` that the run for the intervals has about its `own`.

    Where the two means differ, the grid matters, and that difference widens the scatter. A bosonic constant
    is weight at ω = 0, which counts `at_zero` times. A pilot has settled how much, so its doubt is added.
    """
    count = scatter.shape[1]
    samples: Array = mean[:, None] + scatter + to_both_sides(mean - own, count)
    if spec.constant_sd and spec.beta and spec.pilot:
        sd = spec.constant_sd * weight_of_constant(spec) / spectrum_unit(spec)
        draws = np.random.default_rng(spec.sampling.seed).standard_normal((count,))
        samples += np.outer(
            np.clip(sd * np.asarray(at_zero), -abs(mean) / 2, abs(mean) / 2), draws - draws.mean()
        )
    return np.asarray(samples)


def window_of(spec: Spec, start: float, end: float, samples: Array) -> Window:
    """Samples moved to the curve's weight can fall below zero. Clipping must not raise that weight."""
    figures = interval(np.maximum(samples, 0))
    if spec.pilot:
        figures["mean"] = float(np.clip(samples.mean(), figures["low"], figures["high"]))
    return Window(from_=start, to=end, **figures)
