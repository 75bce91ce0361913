"""From the run for the intervals: samples of the functionals that were asked for, and the spectra to keep."""

from dataclasses import replace

import numpy as np

from avspec.analysis.onset_variation import Variation
from avspec.analysis.packing import pack
from avspec.analysis.scatter import holds_zero, samples_about, to_both_sides
from avspec.base.arrays import Array
from avspec.run.plan import Plan
from avspec.run.sizing import fewest_points
from avspec.sampler.rounds import State
from avspec.schema.result import Draws

# Extra points can change the calibrated N by a direction or two, which is no reason to widen anything.
_AS_CALIBRATED = 1.3
# The moments that the kept spectra hold exactly, beside the data themselves.
_EXACT_MOMENTS = 3


def firmness(plan: Plan) -> float:
    """Where the intervals needed more points to fit, their prior was this much firmer than is calibrated."""
    spec = plan.spec
    if not (spec.pilot and spec.chosen and "interval_points" in spec.chosen.keys):
        return 1.0
    ratio = plan.intervals.points / fewest_points(spec, plan.likelihood, plan.main.points)
    return ratio if ratio > _AS_CALIBRATED else 1.0


def posterior_samples(plan: Plan, states: dict[int, State], firmer: float) -> list[Array]:
    """Of each functional. Its scatter is scaled to that of the calibrated prior, as if it were Gaussian."""
    spec, posterior, rows = plan.spec, plan.intervals.posterior, plan.intervals.walker.functionals
    mean = plan.main.walker.functionals @ plan.main.pulled(states[plan.main.points].chain_means).mean(axis=1)
    state = states[plan.intervals.points]
    samples = state.samples[:, :-1].transpose(1, 0, 2).reshape(len(mean), state.samples[:, -1].size)
    scatter = samples - samples.mean(axis=1, keepdims=True)
    if firmer > 1 and len(rows):
        looser = replace(posterior, shapes=posterior.shapes / firmer)
        ratios = looser.spread(rows) / np.maximum(posterior.spread(rows), 1e-300)
        scatter *= np.clip(ratios, 1, np.sqrt(firmer))[:, None]
    at_zero = np.zeros(len(mean))
    known = [float(holds_zero(spec, *edges)) for edges in spec.windows or ()]
    known += [order == 0 for order in spec.moments]
    at_zero[: len(known)] = known
    if spec.onset_fit:
        starts, ends = np.reshape(spec.windows or (), (-1, 2)).T
        scatter[: len(starts)] += Variation(spec).of_windows(starts, ends, scatter.shape[1])
    return list(samples_about(spec, mean, rows @ state.chain_means.mean(axis=1), scatter, at_zero))


def kept_spectra(plan: Plan, state: State, drawn: Array, firmer: float) -> Draws:
    """`drawn` are free weights of the run for the intervals, which ended in `state`."""
    average, posterior = plan.intervals, plan.intervals.posterior
    plain = state.chain_means.mean(axis=1)
    deviations = drawn - drawn.mean(axis=1, keepdims=True)
    if firmer > 1:
        deviations = posterior.loosened(deviations, firmer)
    # The ladder has this average as pulled, if it is also the main one.
    deviations += to_both_sides(average.pulled(plain[:, None])[:, 0] - plain, drawn.shape[1])
    expand, omega = posterior.expand, average.grid.omega
    fixed = np.vstack([posterior.constraints.rows, posterior.kernel]) @ (expand > 0).T
    moments = (omega / abs(omega).max()) ** np.arange(_EXACT_MOMENTS)[:, None]
    weights = average.weights(state).mean(axis=1)
    return pack((expand @ deviations).T, weights, np.vstack([moments, fixed]))
