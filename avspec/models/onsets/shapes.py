"""The models of a spectrum that begins sharply: on either side of a gap, or with a pole on a background."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from math import asinh, exp, log
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from avspec.base.arrays import Array
from avspec.models import pieces
from avspec.models.families import smooth
from avspec.models.model import Factor, Kind, Normal, Part, Texture, model_on
from avspec.models.motion import Motion
from avspec.models.onsets.sight import TYPICAL, Side, Sight
from avspec.models.outline import Outline
from avspec.models.race import Entrant, Fit
from avspec.models.setting import Setting
from avspec.models.textures import Stretch, Waves
from avspec.schema.onset import OnsetSpec

# In units of a side's scale: cells from 4e-5 wide at the onset to 0.05 in the bulk, and out to 20.
OFFSETS = np.sinh(3.7 * np.linspace(0, 1, 101) ** 2.5)
_MIDDLES, _WIDTHS = (OFFSETS[1:] + OFFSETS[:-1]) / 2, np.diff(OFFSETS)
# Of ln(1 + p). An edge's p lies within −0.7 and 2. Beside a δ peak it lies within −0.3 and 1.2,
# since a steeper one would be the peak itself.
_EXPONENT, _BESIDE_A_PEAK = Normal(0, 0.55), Normal(0.2, 0.3)
# The same for the steps of which a falling continuum is made, and for those where it begins level.
_STEPS, _LEVEL = Normal(-0.45, 0.5), Normal(0.7, 0.3)
# Standard deviations of the logarithms of a position, of a δ peak's weight, and of the continuum's.
_POSITION_SD, _PEAK_SD, _WEIGHT_SD = 0.5, 1.0, 1.0
# A δ peak has about this share of the weight that a fit by a few peaks puts at the limit.
_OF_THE_FIRST = 0.7
# If that is more than this share of all, the continuum may be faint, and as little as the rest of that fit.
_DOMINANT = 0.85
# That rest counts as at least this share, and is known within the standard deviation of its logarithm.
_FAINTEST, _REST_SD = 1e-3, 1.2
# Times that rest, it stands for no continuum at all, as late times of a lattice correlator see it.
_UNSEEN = 1e-4
# In units of T: the standard deviation of a spectrum that is no more than one level.
_ONE_LEVEL = 0.5
# Knee of the coordinate in units of the scale, correlation length and amplitude, with their handicap.
_TEXTURES = {(1, 1.5, 0.15): 2, (0.3, 1.5, 0.5): 0, (1, 0.8, 1.5): 0, (0.3, 0.6, 2.5): 2}
_QUICK_TEXTURES = {(0.3, 1.5, 0.5): 0}
# Of the Matérn process, and its modes.
_ORDER, _MODES = 2.5, 32
# The handicaps of a continuum that ends sharply, that begins apart from the δ peak, and that has a peak.
_ENDING, _APART, _BUMPY = 2, 0, 2
# Correlation length and amplitude of a pole's smooth background, and of a band, with their handicap.
_BACKGROUNDS, _BANDS = {(1.2, 0.7): 0, (0.6, 1.8): 2}, {(1.5, 0.3): 2, (0.6, 0.8): 2}


class Span(NamedTuple):
    """Where a position lies a priori, with a flat density."""

    low: float
    high: float


@dataclass(frozen=True)
class Layout:
    """Cells, and the models on them. If there are δ peaks, the first cells and parts are theirs."""

    entrants: list[Entrant]
    spans: list[Span]
    """One for each onset."""
    peaks: int
    edges: list[Array]
    """Of each stretch of the continuum, counted outwards from its onset. Beneath a pole they are fixed."""
    gapped: bool

    def parameter(self, found: Fit, index: int) -> tuple[float, float]:
        """The logarithm of a δ peak's weight, or ln(1 + p) of an edge, with its standard deviation."""
        model = found.entrant.model
        number = index
        if not self.peaks:
            number = len(model.log_envelopes) + 3 * np.flatnonzero(model.kinds == Kind.EDGE)[index] + 2
        if not model.sds[number]:
            return model.means[number], 0.0
        entry, sd = len(model.modes) + np.searchsorted(model.free, number), model.sds[number]
        return model.means[number] + sd * found.x[entry], sd * np.sqrt(max(found.variances[entry], 0))

    def split(self, weights: Array) -> tuple[Array, list[Array]]:
        """A fit's weights as those of the δ peaks, and those of the cells of each stretch."""
        stretches = np.split(weights[self.peaks :], len(self.edges))
        if self.entrants[0].motion.boxes.any():
            stretches = [_WIDTHS * (each / OFFSETS[1:])[::-1].cumsum()[::-1] for each in stretches]
        return weights[: self.peaks], stretches


def beyond_a_gap(sight: Sight, sides: Sequence[Side], onset: OnsetSpec, quick: bool = False) -> Layout:
    """A position that the user knows is that of the first side."""
    if onset.kind == "peak":
        sides = [side._replace(scale=max(side.scale, side.scale_of_the_rest)) for side in sides]
    peaks, count = len(sides) * (onset.kind == "peak"), len(_MIDDLES)
    anchors = np.append(np.arange(peaks), np.repeat(np.arange(len(sides)), count))
    within = np.arange(len(anchors)) >= peaks
    omega, widths = np.zeros((2, len(anchors)))
    omega[peaks:] = np.concatenate([side.direction * side.scale * _MIDDLES for side in sides])
    widths[peaks:] = np.concatenate([side.scale * _WIDTHS for side in sides])
    positions = np.array([(side.direction * TYPICAL * side.limit, 0, _POSITION_SD) for side in sides])
    if onset.position is not None:
        positions[0] = onset.position, 0, 0
    motion = sight.motion(positions, anchors, widths * bool(onset.monotonic))
    poles = [
        Part(Normal(log(_OF_THE_FIRST * side.first), _PEAK_SD), np.eye(len(omega))[index], (), False)
        for index, side in enumerate(sides[:peaks])
    ]
    cells = [widths * (anchors == n) * (abs(omega) < side.reach - side.limit) for n, side in enumerate(sides)]
    faint = peaks > 0 and any(side.first > _DOMINANT * side.weight for side in sides)
    forms = [list(_continua(*pair, onset, faint)) for pair in zip(sides, cells, strict=True)]
    entrants = []
    for (knee, length, amplitude), handicap in (_QUICK_TEXTURES if quick else _TEXTURES).items():
        modes = amplitude * _pinned_modes(knee, length)
        texture = Texture(within.astype(float), block_diag(np.zeros((0, peaks)), *[modes] * len(sides)))
        for form in zip(*forms, strict=True):
            parts = [*poles, *(part for own, _ in form for part in own)]
            entrants.append(Entrant(model_on(omega, widths, parts, texture), handicap + form[0][1], motion))
    spans = [Span(*sorted([0, side.direction * (side.limit + sight.unit)])) for side in sides]
    return Layout(entrants, spans, peaks, [side.direction * side.scale * OFFSETS for side in sides], True)


@cache
def _pinned_modes(knee: float, length: float) -> Array:
    """The process is held at the onset. Were it free to vanish there, the position would mean nothing."""
    along = np.arcsinh(_MIDDLES / knee)
    modes = Waves(along, -length / 2, along[-1], _MODES).matern(length, _ORDER)
    first = modes[:, 0]
    return np.asarray(modes - np.outer(first, first @ modes) / (first @ first))


def _continua(side: Side, cells: Array, onset: OnsetSpec, faint: bool) -> Iterator[tuple[list[Part], float]]:
    """Each with its handicap. Only the first part of each has an `EDGE`."""
    scale, peak = side.scale, onset.kind == "peak"
    rising, falling = (Kind.ONSET, Kind.END)[:: side.direction]

    def place(mean: float, sd: float) -> Normal:
        return Normal(side.direction * mean, sd)

    def weight(share: float, sd: float = _WEIGHT_SD) -> Normal:
        return Normal(log(share * (side.weight - peak * _OF_THE_FIRST * side.first)), sd)

    def rest(share: float) -> Normal:
        return Normal(log(share * max(side.weight - side.first, _FAINTEST * side.weight)), _REST_SD)

    edge = Factor(Kind.EDGE, 0.0, 0.0, _exponent(onset))
    fading = Factor(falling, place(scale / 2, 1.5 * scale), Normal(log(0.8 * scale), 0.7))
    ending = Factor(falling, place(2.2 * scale, 0.7 * scale), Normal(log(0.1 * scale), 1), Normal(0.2, 0.5))
    tail = Part(weight(0.003, 2.5), cells, [Factor(Kind.POWER, 0.0, log(2 * scale), Normal(-4, 1))], False)
    bump = Factor(Kind.BELL, place(2 * scale, scale), Normal(log(0.25 * scale), 0.8))
    yield [Part(weight(1), cells, [edge, fading])], 0
    yield [Part(weight(1), cells, [edge, ending]), tail], _ENDING
    yield [Part(weight(0.7), cells, [edge, fading]), Part(weight(0.25), cells, [bump], False)], _BUMPY
    if onset.monotonic:
        # A band that ends with a jump is made of steps of which many end there.
        jump = Factor(Kind.BELL, ending.place, Normal(log(0.05 * scale), 0.7))
        yield (
            [
                Part(weight(0.55, 0.5), cells, [edge, ending]),
                Part(weight(0.45, 0.5), cells, [jump], False),
                tail,
            ],
            0,
        )
    if faint:
        yield [Part(rest(1), cells, [edge, fading])], 0
        yield [Part(rest(_UNSEEN), cells, [edge, fading])], 0
    if peak and not onset.monotonic:
        start = place(0.7 * side.second, 0.35 * side.second)
        threshold = Factor(rising, start, Normal(log(0.03 * side.second), 0.7), Normal(0.3, 0.6))
        later = fading._replace(place=place(side.second + scale / 2, 1.5 * scale))
        yield [Part(rest(1), cells, [threshold, later])], _APART
        level = Factor(
            Kind.BELL, place(side.second, 0.25 * side.second), Normal(log(0.03 * side.second), 0.7)
        )
        beyond = threshold._replace(place=place(1.6 * side.second, 0.5 * side.second))
        yield [Part(rest(0.6), cells, [beyond, later]), Part(rest(0.4), cells, [level], False)], _APART


def _exponent(onset: OnsetSpec) -> Normal | float:
    if onset.exponent is None:
        return (
            (_LEVEL if onset.monotonic else _BESIDE_A_PEAK)
            if onset.kind == "peak"
            else (_STEPS if onset.monotonic else _EXPONENT)
        )
    return _LEVEL if onset.monotonic and not onset.exponent else log(1 + onset.exponent)


def on_a_background(sight: Sight, setting: Setting, outline: Outline, position: float | None) -> Layout:
    """A quasiparticle pole, which starts at the tallest lump."""
    tallest = outline.lumps[0]
    width = max(tallest.half_width, sight.unit)
    positions = np.array([[position or 0.0, 0, 0]])
    if position is None:
        # This sinh is nearly linear over the prior's range.
        angle, rate = asinh(tallest.top / (10 * width)), width / np.hypot(10 * width, tallest.top)
        positions[0] = 5 * width * exp(angle), 5 * width * exp(-angle), rate
    omega, widths = np.append(0, setting.omega), np.append(0, setting.widths)
    motion: Motion = sight.motion(positions, np.where(widths > 0, -1, 0), np.zeros(len(omega)))
    pole = Part(Normal(log(_OF_THE_FIRST * tallest.weight), _PEAK_SD), 1.0 * (widths == 0), (), False)
    broad = Part(Normal(smooth.log_weight(setting) - 0.7, _WEIGHT_SD), setting.envelope)
    band = pieces.band(setting, outline.whole, (pieces.ROOT, pieces.ROOT))
    band = band._replace(log_weight=Normal(-0.7, _WEIGHT_SD))
    backgrounds = [
        ([broad], texture, handicap)
        for stretch in (Stretch.NONE, Stretch.WIDE)
        for texture, handicap in zip(
            smooth.textures(setting, stretch, _BACKGROUNDS), _BACKGROUNDS.values(), strict=True
        )
    ] + [
        ([band, pieces.tails(setting)], pieces.texture(setting, outline, Stretch.NONE, *process), handicap)
        for process, handicap in _BANDS.items()
    ]
    faint = [
        ([broad._replace(log_weight=Normal(log(share), 2 * _REST_SD))], backgrounds[0][1], 0)
        for share in (_FAINTEST, _UNSEEN * _FAINTEST)
    ]
    # Within a single level, a background would be the pole itself.
    if setting.spread < _ONE_LEVEL * sight.unit:
        backgrounds = faint
    elif tallest.weight > _DOMINANT:
        backgrounds += faint
    entrants = []
    for parts, (mean, modes), handicap in backgrounds:
        padded = [part._replace(envelope=np.append(0, part.envelope)) for part in parts]
        texture = Texture(np.append(0, mean), np.pad(modes, ((0, 0), (1, 0))))
        entrants.append(Entrant(model_on(omega, widths, [pole, *padded], texture), handicap, motion))
    return Layout(
        entrants, [Span(tallest.top - 3 * width, tallest.top + 3 * width)], 1, [setting.edges], False
    )
