"""No structure: a Gaussian process that is stationary in ω, or in a coordinate that stretches ω = 0."""

from collections.abc import Iterable, Iterator, Mapping

import numpy as np

from avspec.base.arrays import Array
from avspec.models.model import Part, Texture, make_model
from avspec.models.race import Entrant
from avspec.models.setting import Setting
from avspec.models.textures import Stretch, Waves, coordinate

# The handicap of each correlation length, in standard deviations of the spectrum, and amplitude.
_PROCESSES = {(1.2, 0.35): 0, (1.2, 1.8): 2, (0.6, 0.35): 5, (0.6, 1.8): 7, (0.3, 2.4): 9}
# Added for a stretched coordinate. Far from ω = 0 these repeat the plain one, which would count threefold.
_STRETCHED = 4
# With these, the prior's mean is a bell of about the spectrum's width, and of about unit weight.
_ENVELOPE_HEIGHT, _MEAN_HEIGHT, _MEAN_DECAY = 0.4, 0.8, 0.15
# Of the Matérn process, which is then twice differentiable.
_ORDER = 2.5


def entrants(
    setting: Setting,
    processes: Mapping[tuple[float, float], float] = _PROCESSES,
    stretches: Iterable[Stretch] = Stretch,
) -> Iterator[Entrant]:
    part = Part(log_weight(setting), setting.envelope)
    for stretch in stretches:
        for handicap, each in zip(processes.values(), textures(setting, stretch, processes), strict=True):
            yield Entrant(make_model(setting.edges, [part], each), handicap + _STRETCHED * bool(stretch))


def log_weight(setting: Setting) -> float:
    return float(np.log(_ENVELOPE_HEIGHT * setting.envelope.sum()))


def texture_mean(setting: Setting) -> Array:
    return np.asarray(_MEAN_HEIGHT * np.exp(-_MEAN_DECAY * setting.distance**2))


def textures(
    setting: Setting, stretch: Stretch, processes: Iterable[tuple[float, float]]
) -> Iterator[Texture]:
    along = coordinate(setting, stretch)
    waves, mean = Waves(along, along[0], along[-1]), texture_mean(setting)
    return (Texture(mean, amplitude * waves.matern(length, _ORDER)) for length, amplitude in processes)
