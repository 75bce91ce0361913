"""The pilot: a first estimate of the spectrum, which serves as the default model.

It is the average of the fits of all families, each weighted by its evidence.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from avspec.base.arrays import Array
from avspec.data.likelihood import Likelihood
from avspec.data.survey import Survey
from avspec.models.families import FAMILIES, smooth
from avspec.models.model import Kind
from avspec.models.outline import Outline
from avspec.models.race import HOPELESS, Entrant, Fit, evidence_cost, probabilities, race
from avspec.models.setting import Crowd, Setting, make_setting
from avspec.models.sharpening import sharpened
from avspec.models.textures import Stretch
from avspec.physics.constraints import forced_zeros, symmetrised_rows
from avspec.schema.spec import Spec
from avspec.schema.spec_keys import PilotSpec

# For the outline, and for the fits proper: ten or so for the narrowest feature, and few enough to be quick.
_FIRST_CELLS, _CELLS = 128, 256
# The outline comes from these smooth processes, with evidences evened out, and at most at this signal.
_FIRST_PROCESSES = {(1.2, 0.7): 0, (1.2, 1.8): 0, (0.5, 0.7): 0}
_FIRST_TEMPERATURE, _FIRST_SIGNAL = 2, 3e5
# More cells go to within a third of the outline's range, and to its tallest peak; beside 3 for the others.
_OF_THE_RANGE, _RANGE_SHARE, _PEAK_SHARE = 1 / 3, 1.0, 0.7
# The share of a broad background, so that the average can put weight where the pilot has none.
FLOOR = 0.001
# The shares of the families are given to this many decimals.
_DECIMALS = 3
# The families that have models with nothing sharp about them, against which an onset is tested.
_WITHOUT_EDGES = ("smooth", "mixture")


@dataclass(frozen=True)
class Pilot:
    setting: Setting
    weights: Array
    """They sum to about one, in units of `unit`."""
    unit: float
    families: dict[str, float]
    """Their shares, the largest first."""
    outline: Outline | None = None
    costs: dict[str, float] = field(default_factory=dict)
    """−2 ln(evidence) of the models without edges, by family, less the χ² of `weights`."""
    gap: tuple[float, float] | None = None
    """What an onset that fits as well would leave empty."""

    @property
    def total(self) -> float:
        return self.unit * float(self.weights.sum())

    def in_units_of(self, unit: float) -> "Pilot":
        return replace(self, weights=self.weights * self.unit / unit, unit=unit)

    def table(self, spec: Spec, likelihood: Likelihood, found: Survey, points: int) -> tuple[Array, Array]:
        """The default model for a grid of so many points: frequencies and a density on them."""
        setting = self.setting
        density = (self.weights + FLOOR * setting.envelope / setting.envelope.sum()) / setting.widths
        omega = np.concatenate([setting.edges[:1], setting.omega, setting.edges[-1:]])
        omega, density = sharpened(spec, likelihood, found, omega, np.pad(density, 1, mode="edge"), points)
        return as_table(spec, omega, density)

    def record(self) -> PilotSpec:
        return PilotSpec(families=self.families, total=self.total, gap=self.gap)


def as_table(spec: Spec, omega: Array, density: Array) -> tuple[Array, Array]:
    """Empty wherever a constraint leaves no weight, and on both halves of the axis if it is symmetric."""
    allowed = ~forced_zeros(*symmetrised_rows(spec, np.where(omega == 0, 1e-9 * np.ptp(omega), omega)))
    density = density * allowed if allowed.any() else density
    return _mirrored(omega, density) if spec.symmetric else (omega, density)


def fit_pilot(
    spec: Spec,
    likelihood: Likelihood,
    found: Survey,
    seen: Callable[[Setting], Setting] = lambda setting: setting,
) -> Pilot:
    """`seen` may hide a part of the data from the fits."""
    outline = _outline(seen(make_setting(spec, likelihood, found, _FIRST_CELLS)))
    whole, tallest = outline.whole, outline.lumps[0]
    crowds = [
        Crowd((whole.low + whole.high) / 2, _OF_THE_RANGE * (whole.high - whole.low), _RANGE_SHARE),
        Crowd(tallest.top, tallest.half_width / 2, _PEAK_SHARE),
    ]
    setting = seen(make_setting(spec, likelihood, found, _CELLS, crowds))
    entrants = {name: list(family(setting, outline)) for name, family in FAMILIES.items()}
    fits = race(entrants, setting.kernel, setting.data)
    chances = probabilities(fits)
    shares = {
        name: round(float(chances @ [fit.family == name for fit in fits]), _DECIMALS) for name in FAMILIES
    }
    ranked = dict(sorted(shares.items(), key=lambda pair: -pair[1]))
    weights = chances @ np.array([fit.weights for fit in fits])
    chi2 = float(np.sum((setting.kernel @ weights - setting.data) ** 2))
    costs = {
        name: _cost_without_edges(fits, name, entrants[name]) - chi2
        for name in entrants
        if name in _WITHOUT_EDGES
    }
    return Pilot(setting, weights, found.compact.total, ranked, outline, costs)


def _cost_without_edges(fits: list[Fit], family: str, entrants: list[Entrant]) -> float:
    """If all such models have left the race, the least that they can cost."""
    plain = [each for each in entrants if Kind.ONSET not in each.model.kinds]
    own = [fit for fit in fits if fit.family == family and Kind.ONSET not in fit.entrant.model.kinds]
    return evidence_cost(own, plain) if own else min(fit.cost for fit in fits) + HOPELESS


def _outline(setting: Setting) -> Outline:
    inflation = max(float(np.linalg.norm(setting.data)) / _FIRST_SIGNAL, 1)
    entrants = smooth.entrants(setting, _FIRST_PROCESSES, (Stretch.NONE, Stretch.NARROW))
    fits = race({"smooth": entrants}, setting.kernel / inflation, setting.data / inflation)
    return Outline(
        setting.edges, probabilities(fits, _FIRST_TEMPERATURE) @ np.array([fit.weights for fit in fits])
    )


def _mirrored(omega: Array, density: Array) -> tuple[Array, Array]:
    if omega[0] > 0:
        # Nothing lies between the two halves, so the table drops to zero just before each.
        omega, density = np.append(max(2 * omega[0] - omega[1], 0), omega), np.append(0, density)
    beyond = omega > 0
    return np.append(-omega[beyond][::-1], omega), np.append(density[beyond][::-1], density)
