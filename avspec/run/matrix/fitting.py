"""The curve of one block: an average of positive fits, each weighted by its evidence."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.interpolate import make_interp_spline

from avspec.base.arrays import Array, Complex
from avspec.base.errors import SpecError
from avspec.base.forking import spread
from avspec.base.pool import Pool
from avspec.data.problem import Problem, finest
from avspec.data.projection import components
from avspec.data.reduction import reduced_problem
from avspec.models import race
from avspec.models.families import smooth
from avspec.models.matrix import MatrixFit, MatrixModel, MatrixProblem, common_axes, fit_matrix, process
from avspec.models.pilot import Pilot, fit_pilot
from avspec.models.setting import Setting, make_setting
from avspec.models.textures import Stretch, coordinate
from avspec.run.automatic import with_scale
from avspec.run.matrix.structure import Block, Structure, element, posed
from avspec.schema.spec import Spec
from avspec.schema.spec_keys import OpenScale

# Fewer than a scalar pilot has, since each costs a diagonalisation.
_CELLS = 192
# Of a cell, when the curve goes on another mesh, so that no steps show.
_PARTS = 8
# The fits see at most this signal-to-noise ratio. Their normal equations square it.
_MOST_SIGNAL = 1e6
# Coordinate, correlation length and amplitude of the processes under a broad envelope.
_SMOOTH = (
    (Stretch.NONE, 1.2, 0.5),
    (Stretch.NONE, 0.6, 0.4),
    (Stretch.WIDE, 1.2, 0.5),
    (Stretch.NARROW, 0.8, 1.0),
)
# The same, under the scalar pilots of the directions in which the block is nearly diagonal.
_SHAPED = ((Stretch.NONE, 1.2, 0.2), (Stretch.WIDE, 1.2, 0.3))
# Those pilots have seen the data, so evidence cannot weigh the kinds. They err unlike, and halves do best.
_SHAPED_SHARE = 0.5
# A kind of fit is left out if its χ² is worse than the other's by so many standard deviations.
_WORSE = 3
# The share of the trace's pilot, and of a broad background, that each gets, so that directions can mix.
_MIXED, _BACKGROUND = 0.02, 0.002
# Most iterations, and the gain in cost at which they end: on the way to the true errors, and there.
_ON_THE_WAY, _AT_THE_END = (10, 2.0), (40, 0.2)


class BlockCurve(NamedTuple):
    setting: Setting
    weights: Complex
    """One matrix for each cell."""
    families: dict[str, float]
    misses: Array
    """The χ² of each element that some spectrum of any sign would not have."""
    directions: int
    """How many numbers make up those χ²."""

    @property
    def heights(self) -> Complex:
        return self.weights / self.setting.widths[:, None, None]

    def between(self, edges: Array) -> Complex:
        """The weights in other cells. Within its own, the curve is linear between their middles."""
        own, size = self.setting.edges, self.weights.shape[-1]
        fine = np.interp(np.arange(_PARTS * len(self.weights) + 1) / _PARTS, np.arange(len(own)), own)
        middles = np.clip((fine[1:] + fine[:-1]) / 2, *self.setting.omega[[0, -1]])
        parts = (
            make_interp_spline(self.setting.omega, self.heights, 1)(middles) * np.diff(fine)[:, None, None]
        )
        below = np.concatenate([np.zeros((1, size, size)), parts.cumsum(axis=0)])
        return np.asarray(
            np.diff(make_interp_spline(fine, below, 1)(np.clip(edges, own[0], own[-1])), axis=0)
        )

    def functionals(self, spec: Spec) -> Complex:
        """The spec's windows, and then its moments."""
        edges, omega = self.setting.edges, self.setting.omega
        rows = [np.diff(np.clip(edges, *window)) / self.setting.widths for window in spec.windows or ()]
        rows += [omega**order for order in spec.moments]
        return np.tensordot(np.reshape(rows, (-1, len(omega))), self.weights, 1)

    def along(self, vector: Complex) -> Array:
        """The weights of u†Au."""
        return np.asarray(np.maximum(np.einsum("a,wab,b->w", vector.conj(), self.weights, vector).real, 0))

    def pilot(self, vector: Complex) -> Pilot:
        weights = self.along(vector)
        return Pilot(self.setting, weights / (weights.sum() or 1), float(weights.sum()), self.families)


def diagonal_problems(structure: Structure, block: Block) -> list[Problem]:
    """An element that no positive spectrum resembles is refused by its name."""
    rows = zip(block.orbitals, np.eye(len(block.orbitals), dtype=complex), strict=True)
    return [
        posed(structure.scalar(block, np.diag(row)), element(orbital, orbital))
        for orbital, row in rows
        if not block.empty
    ]


def fit_block(structure: Structure, block: Block, pool: Pool, pause: Callable[[], None]) -> BlockCurve:
    size, diagonal = len(block.orbitals), diagonal_problems(structure, block)
    pause()
    if block.empty:
        return BlockCurve(
            make_setting(*structure.trace, _CELLS), np.zeros((_CELLS, 1, 1)), {}, np.zeros((1, 1)), 0
        )
    if size == 1:
        pilot = fit_pilot(*_scaled(diagonal[0]))
        weights = pilot.unit * pilot.weights[:, None, None]
        missed = np.sum((pilot.setting.kernel @ pilot.weights - pilot.setting.data) ** 2)
        return BlockCurve(
            pilot.setting, weights, pilot.families, np.full((1, 1), missed), len(pilot.setting.data)
        )
    trace = _scaled(posed(structure.scalar(block, np.eye(size) / (size + 0j)), "the trace"))
    setting, unit = make_setting(*trace, _CELLS), trace.survey.compact.total
    problem = _problem(structure, block, setting.omega, unit)
    broad = np.sqrt(np.exp(smooth.log_weight(setting)) * setting.envelope / setting.envelope.sum())
    roots = broad[:, None, None] * np.eye(size)
    fits = _race(problem, list(_models(setting, roots, smooth.texture_mean(setting), _SMOOTH)), pool, pause)
    axes = common_axes(min(fits, key=lambda fit: fit.cost).weights)
    specs = [structure.scalar(block, np.outer(axis, axis.conj()) + 0j) for axis in axes.T]
    heights = np.array(spread(pool, _pilot_weights, setting, specs)) / unit
    heights += _MIXED * heights.mean(axis=0) + _BACKGROUND * broad**2
    roots = (axes * np.sqrt(heights.T)[:, None]) @ axes.conj().T
    shaped = _race(problem, list(_models(setting, roots, np.ones(_CELLS), _SHAPED)), pool, pause)
    kinds, directions = np.array([_averaged(fits), _averaged(shaped)]), int(problem.kernels.any(axis=2).sum())
    chi2 = np.array([np.sum(problem.residuals(kind) ** 2) for kind in kinds])
    shares = np.array([1 - _SHAPED_SHARE, _SHAPED_SHARE]) * (
        chi2 <= chi2.min() + _WORSE * np.sqrt(2 * directions)
    )
    weights = np.tensordot(shares / shares.sum(), kinds, 1)
    weights = (weights + weights.conj().swapaxes(1, 2)) / 2
    misses = np.zeros((size, size))
    for part, residuals in zip(components(size, block.real), problem.residuals(weights), strict=True):
        misses[part.row, part.column] += residuals @ residuals
    families = dict(zip(("smooth matrix", "shaped matrix"), (shares / shares.sum()).tolist(), strict=True))
    return BlockCurve(setting, unit * weights + 0j, families, misses, directions)


def _averaged(fits: list[MatrixFit]) -> Complex:
    """The evidence is that of all orbitals together, and is evened out to that of one."""
    costs = np.array([fit.cost for fit in fits]) / fits[0].weights.shape[-1]
    odds = np.exp((costs.min() - costs) / 2)
    return np.tensordot(odds / odds.sum(), np.array([fit.weights for fit in fits]), 1)


def _scaled(problem: Problem) -> Problem:
    """Errors that are too small are raised, so as not to fit noise."""
    return problem._replace(spec=with_scale(problem.spec, problem))


def _problem(structure: Structure, block: Block, omega: Array, unit: float) -> MatrixProblem:
    """Each component has errors of its own. Correlations between components are left out."""
    parts, reduced = components(len(block.orbitals), block.real), []
    for part in parts:
        spec = structure.scalar(block, part.matrix)
        if isinstance(spec.variance_scale, OpenScale):
            signal = structure.signals[block.orbitals[part.row], block.orbitals[part.column], part.imaginary]
            spec = spec.model_copy(update={"variance_scale": signal.misfit if signal else 1.0})
        reduced.append(reduced_problem(spec, structure.likelihood(spec), omega, unit))
    most = max(len(data) for _, data in reduced)
    kernels = np.array([np.pad(kernel, ((0, most - len(kernel)), (0, 0))) for kernel, _ in reduced])
    data = np.array([np.pad(data, (0, most - len(data))) for _, data in reduced])
    inflation = np.maximum(np.linalg.norm(kernels, axis=1).max(axis=1) / _MOST_SIGNAL, 1)[:, None]
    basis = np.array([part.matrix for part in parts])
    return MatrixProblem(basis.real if block.real else basis, kernels / inflation[:, None], data / inflation)


def _models(
    setting: Setting, roots: Complex, mean: Array, processes: tuple[tuple[Stretch, float, float], ...]
) -> Iterator[MatrixModel]:
    for stretch, length, amplitude in processes:
        yield MatrixModel(roots, mean, process(coordinate(setting, stretch), length, amplitude))


def _pilot_weights(setting: Setting, spec: Spec) -> Array:
    """On the setting's cells. A direction in which no positive spectrum resembles the data has none."""
    try:
        pilot = fit_pilot(*_scaled(finest(spec)))
    except SpecError:
        return np.zeros(len(setting.omega))
    below = np.append(0, pilot.unit * pilot.weights.cumsum())
    return np.asarray(np.diff(np.interp(setting.edges, pilot.setting.edges, below)))


def _fitted(problem: MatrixProblem, model: MatrixModel) -> MatrixFit:
    """It approaches the true errors from larger ones."""
    x, inflation = None, float(np.linalg.norm(problem.data, axis=1).max()) / race.FIRST_SIGNAL
    while inflation > 1:
        seen = problem._replace(kernels=problem.kernels / inflation, data=problem.data / inflation)
        x, inflation = fit_matrix(seen, model, x, *_ON_THE_WAY).x, inflation / race.SIGNAL_GROWTH
    return fit_matrix(problem, model, x, *_AT_THE_END)


def _race(
    problem: MatrixProblem, models: list[MatrixModel], pool: Pool, pause: Callable[[], None]
) -> list[MatrixFit]:
    pause()
    return spread(pool, _fitted, problem, models)
