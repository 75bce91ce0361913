"""The models of a spectrum that begins sharply beyond a gap, on one side of ω = 0 or on both.

A monotonic continuum is a sum of boxes that begin at the onset, and the models then say where those end.
"""

from collections.abc import Iterator, Sequence
from functools import cache
from math import log

import numpy as np
from scipy.linalg import block_diag

from avspec.base.arrays import Array
from avspec.models.model import Factor, Kind, Normal, Part, Texture, model_on
from avspec.models.onsets.layout import (
    ABSENT,
    DOMINANT,
    FAINT,
    FAINT_SD,
    PEAK_SHARE,
    WEIGHT_SD,
    Layout,
    Span,
    peak_part,
)
from avspec.models.onsets.sight import TYPICAL, Side, Sight
from avspec.models.race import Entrant
from avspec.models.textures import Waves
from avspec.schema.onset import OnsetSpec

# Cells of a side. A monotonic continuum needs more, since it has no freedom to make up for a blurred jump.
_CELLS, _MONOTONIC_CELLS = 100, 300
# They are even in arsinh(distance / scale)^(1/2.5): from 4e-5 scales wide at the onset, out to 20 scales.
_FARTHEST, _CROWDING = 3.7, 2.5
# Of the logarithm of a position, while the models race. Its marginal has a flat prior.
_POSITION_SD = 0.5
# Of ln(1 + p), by kind and by whether it is monotonic. An edge's p lies within −0.7 and 2, and is mostly
# negative if the continuum falls. Beside a δ peak it is hardly singular, or it would be the peak itself.
_EXPONENTS = {
    ("edge", False): Normal(0, 0.55),
    ("edge", True): Normal(-0.45, 0.5),
    ("peak", False): Normal(0.2, 0.3),
    ("peak", True): Normal(0.7, 0.3),
}
# Knee of the coordinate in units of the scale, correlation length and amplitude, with their handicap.
_TEXTURES = {(1, 1.5, 0.15): 2, (0.3, 1.5, 0.5): 0, (1, 0.8, 1.5): 0, (0.3, 0.6, 2.5): 2}
_QUICK_TEXTURES = {(0.3, 1.5, 0.5): 0}
# Of the Matérn process, and its modes.
_ORDER, _MODES = 2.5, 32
# The handicap of a continuum with more structure than a smooth decay.
_STRUCTURED = 2

# The factors of a continuum, with places and widths in units of its scale. It decays exponentially; or it
# ends as a band does, with a faint tail; or it has a second hump; or, if monotonic, it ends with a jump.
_FADING = Factor(Kind.END, Normal(0.5, 1.5), Normal(log(0.8), 0.7))
_ENDING = Factor(Kind.END, Normal(2.2, 0.7), Normal(log(0.1), 1), Normal(0.2, 0.5))
_TAIL, _TAIL_WEIGHT = Factor(Kind.POWER, 0.0, log(2), Normal(-4, 1)), Normal(log(0.003), 2.5)
_HUMP, _HUMP_SHARES = Factor(Kind.BELL, Normal(2, 1), Normal(log(0.25), 0.8)), (0.7, 0.25)
_JUMP, _JUMP_SHARES = Factor(Kind.BELL, _ENDING.place, Normal(log(0.05), 0.7)), (0.55, 0.45)
# A monotonic continuum may also be that jump alone, and so flat.
_BOX = _JUMP._replace(log_width=Normal(log(0.02), 1.2))
# In units of the distance from a δ peak to the next weight: a continuum that begins apart from the peak, and
# a second level with or without a continuum beyond it, as on a finite lattice.
_THRESHOLD = Factor(Kind.ONSET, Normal(0.7, 0.35), Normal(log(0.03), 0.7), Normal(0.3, 0.6))
_LEVEL, _LEVEL_SHARES = Factor(Kind.BELL, Normal(1, 0.25), _THRESHOLD.log_width), (0.6, 0.4)
_BEYOND_THE_LEVEL = _THRESHOLD._replace(place=Normal(1.6, 0.5))


def offsets(cells: int) -> Array:
    """The edges of the cells, in units of a side's scale."""
    return np.asarray(np.sinh(_FARTHEST * np.linspace(0, 1, cells + 1) ** _CROWDING))


def beyond_a_gap(sight: Sight, sides: Sequence[Side], onset: OnsetSpec, quick: bool = False) -> Layout:
    """A position that the user knows is that of the first side."""
    peaks = len(sides) * (onset.kind == "peak")
    if peaks:
        sides = [side._replace(scale=max(side.scale, side.scale_of_the_rest)) for side in sides]
    count = _MONOTONIC_CELLS if onset.monotonic else _CELLS
    edges = [side.direction * side.scale * offsets(count) for side in sides]
    anchors = np.append(np.arange(peaks), np.repeat(np.arange(len(sides)), count))
    omega, widths = np.zeros((2, len(anchors)))
    omega[peaks:] = np.concatenate([(each[1:] + each[:-1]) / 2 for each in edges])
    widths[peaks:] = abs(np.diff(edges)).ravel()
    positions = np.array([(side.direction * TYPICAL * side.limit, 0, _POSITION_SD) for side in sides])
    if onset.position is not None:
        positions[0] = onset.position, 0, 0
    motion = sight.motion(positions, anchors, widths * bool(onset.monotonic))
    poles = [peak_part(side.first, index, len(omega)) for index, side in enumerate(sides[:peaks])]
    cells = [widths * (anchors == n) * (abs(omega) < side.reach - side.limit) for n, side in enumerate(sides)]
    faint = peaks > 0 and any(side.first > DOMINANT * side.weight for side in sides)
    forms = [list(_continua(*pair, onset, faint)) for pair in zip(sides, cells, strict=True)]
    entrants = []
    for (knee, length, amplitude), handicap in (_QUICK_TEXTURES if quick else _TEXTURES).items():
        modes = block_diag(
            np.zeros((0, peaks)), *[amplitude * _pinned_modes(knee, length, count)] * len(sides)
        )
        for form in zip(*forms, strict=True):
            parts = [*poles, *(part for own, _ in form for part in own)]
            model = model_on(omega, widths, parts, Texture(np.ones(len(omega)), modes))
            entrants.append(Entrant(model, handicap + form[0][1], motion))
    spans = [Span(*sorted([0, side.direction * (side.limit + sight.unit)])) for side in sides]
    return Layout(entrants, spans, peaks, edges, True)


@cache
def _pinned_modes(knee: float, length: float, cells: int) -> Array:
    """The process is held at the onset. Were it free to vanish there, the position would mean nothing."""
    edges = offsets(cells)
    along = np.arcsinh((edges[1:] + edges[:-1]) / 2 / knee)
    modes = Waves(along, -length / 2, along[-1], _MODES).matern(length, _ORDER)
    first = modes[:, 0]
    return np.asarray(modes - np.outer(first, first @ modes) / (first @ first))


def _continua(side: Side, cells: Array, onset: OnsetSpec, faint: bool) -> Iterator[tuple[list[Part], float]]:
    """Each with its handicap. Only the first part of each has a texture, and may have an `EDGE`."""
    peak, apart = onset.kind == "peak", side.second
    whole = side.weight - peak * PEAK_SHARE * side.first
    rest = max(side.weight - side.first, FAINT * side.weight)

    def parts(weight: float, sd: float, shares: Sequence[float], *factors: list[Factor]) -> list[Part]:
        pairs = enumerate(zip(shares, factors, strict=True))
        return [Part(Normal(log(share * weight), sd), cells, own, not n) for n, (share, own) in pairs]

    edge = Factor(Kind.EDGE, 0.0, 0.0, _exponent(onset))
    fading, ending, hump, jump, falling = (
        _fitted_to(side, each, side.scale) for each in (_FADING, _ENDING, _HUMP, _JUMP, _TAIL)
    )
    tail = Part(Normal(_TAIL_WEIGHT.mean + log(whole), _TAIL_WEIGHT.sd), cells, [falling], False)
    yield parts(whole, WEIGHT_SD, [1], [edge, fading]), 0
    yield [*parts(whole, WEIGHT_SD, [1], [edge, ending]), tail], _STRUCTURED
    yield parts(whole, WEIGHT_SD, _HUMP_SHARES, [edge, fading], [hump]), _STRUCTURED
    if onset.monotonic:
        yield [*parts(whole, WEIGHT_SD / 2, _JUMP_SHARES, [edge, ending], [jump]), tail], 0
    if onset.monotonic and not onset.exponent:
        level = edge._replace(exponent=_EXPONENTS["peak", True])
        box = _fitted_to(side, _BOX, side.scale)
        yield parts(whole, WEIGHT_SD, [1], [level, fading]), _STRUCTURED
        yield parts(whole, WEIGHT_SD, [ABSENT, 1], [level, fading], [box]), 0
    for share in (1, ABSENT) if faint else ():
        yield parts(rest, FAINT_SD, [share], [edge, fading]), 0
    if peak and not onset.monotonic:
        later = _fitted_to(side, _FADING, side.scale, apart)
        threshold, level, beyond = (
            _fitted_to(side, each, apart) for each in (_THRESHOLD, _LEVEL, _BEYOND_THE_LEVEL)
        )
        yield parts(rest, FAINT_SD, [1], [threshold, later]), 0
        yield parts(rest, FAINT_SD, _LEVEL_SHARES, [beyond, later], [level]), 0
        yield parts(rest, FAINT_SD, [ABSENT, 1], [beyond, later], [level]), 0


def _fitted_to(side: Side, factor: Factor, unit: float, offset: float = 0.0) -> Factor:
    """A factor that is given for the upper side, and in units of one."""
    kind, place, log_width = factor[:3]
    if side.direction < 0:
        kind = {Kind.ONSET: Kind.END, Kind.END: Kind.ONSET}.get(kind, kind)
    if isinstance(place, Normal):
        place = Normal(side.direction * (offset + unit * place.mean), unit * place.sd)
    if isinstance(log_width, Normal):
        return Factor(kind, place, Normal(log_width.mean + log(unit), log_width.sd), factor.exponent)
    return Factor(kind, place, log_width + log(unit), factor.exponent)


def _exponent(onset: OnsetSpec) -> Normal | float:
    """Boxes give a level beginning whenever their number falls towards the onset, as beside a δ peak."""
    if onset.exponent is None:
        return _EXPONENTS[onset.kind, bool(onset.monotonic)]
    return _EXPONENTS["peak", True] if onset.monotonic and not onset.exponent else log(1 + onset.exponent)
