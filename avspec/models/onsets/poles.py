"""The models of a quasiparticle pole that stands on a background."""

from collections.abc import Iterator
from math import asinh, exp, hypot, log

import numpy as np

from avspec.models import pieces
from avspec.models.families import mixture, smooth
from avspec.models.model import Normal, Part, Texture, model_on
from avspec.models.onsets.layout import ABSENT, DOMINANT, FAINT, FAINT_SD, WEIGHT_SD, Layout, Span, peak_part
from avspec.models.onsets.sight import Sight
from avspec.models.outline import Outline
from avspec.models.race import Entrant
from avspec.models.setting import Setting
from avspec.models.textures import Stretch

# Correlation length and amplitude of a smooth background, and of a band, with their handicap.
_SMOOTH, _BANDS = {(1.2, 0.7): 0, (0.6, 1.8): 2}, {(1.5, 0.3): 2, (0.6, 0.8): 2}
# The logarithm of the background's share: about half.
_LOG_SHARE = -0.7
# In units of T: the standard deviation of a spectrum that is no more than one level.
_ONE_LEVEL = 0.5
# In half widths of the tallest lump: the range of the position, and that over which its sinh is linear.
_REACH, _LINEAR = 3, 10


def on_a_background(sight: Sight, setting: Setting, outline: Outline, position: float | None) -> Layout:
    """The pole starts at the tallest lump."""
    tallest = outline.lumps[0]
    width, positions = max(tallest.half_width, sight.unit), np.array([[position or 0.0, 0, 0]])
    if position is None:
        size = _LINEAR * width
        angle = asinh(tallest.top / size)
        positions[0] = size / 2 * exp(angle), size / 2 * exp(-angle), width / hypot(size, tallest.top)
    omega, widths = np.append(0, setting.omega), np.append(0, setting.widths)
    motion = sight.motion(positions, np.where(widths > 0, -1, 0), np.zeros(len(omega)))
    pole, entrants = peak_part(tallest.weight, 0, len(omega)), []
    for parts, (mean, modes), handicap in _backgrounds(setting, outline):
        padded = [part._replace(envelope=np.append(0, part.envelope)) for part in parts]
        texture = Texture(np.append(0, mean), np.pad(modes, ((0, 0), (1, 0))))
        entrants.append(Entrant(model_on(omega, widths, [pole, *padded], texture), handicap, motion))
    span = Span(tallest.top - _REACH * width, tallest.top + _REACH * width)
    return Layout(entrants, [span], 1, [setting.edges], False)


def _backgrounds(setting: Setting, outline: Outline) -> Iterator[tuple[list[Part], Texture, float]]:
    one_level = setting.spread < _ONE_LEVEL * setting.temperature
    if one_level or outline.lumps[0].weight > DOMINANT:
        texture = next(smooth.textures(setting, Stretch.NONE, _SMOOTH))
        for share in (FAINT, ABSENT * FAINT):
            yield [Part(Normal(log(share), 2 * FAINT_SD), setting.envelope)], texture, 0
    if one_level:
        # Any more background would be the pole itself.
        return
    broad = Part(Normal(smooth.log_weight(setting) + _LOG_SHARE, WEIGHT_SD), setting.envelope)
    for stretch in (Stretch.NONE, Stretch.WIDE):
        for texture, handicap in zip(
            smooth.textures(setting, stretch, _SMOOTH), _SMOOTH.values(), strict=True
        ):
            yield [broad], texture, handicap
    band = pieces.band(setting, outline.whole, (pieces.ROOT, pieces.ROOT))
    parts = [band._replace(log_weight=Normal(_LOG_SHARE, WEIGHT_SD)), pieces.tails(setting)]
    for process, handicap in _BANDS.items():
        yield parts, pieces.texture(setting, outline, Stretch.NONE, *process), handicap
    yield from mixture.backgrounds(setting, outline)
