"""A sum of a few simple lines, which may overlap: Gaussians, Lorentzians or half ellipses."""

from collections.abc import Iterator
from math import hypot, log
from typing import NamedTuple

import numpy as np

from avspec.models import pieces
from avspec.models.model import Factor, Kind, Normal, Part, Texture, make_model
from avspec.models.outline import Outline
from avspec.models.race import Entrant
from avspec.models.setting import Setting
from avspec.models.textures import Stretch

# The handicap of one line, of two, and so on.
_COUNTS = (6, 4, 9, 16)
# Added for plain Gaussians, for lines with heavy tails, and for ellipses.
_PLAIN, _HEAVY, _ELLIPSES = 2, 3, 3
# Real lines are never exact, so most models get a faint texture: coordinate, length, amplitude and order.
_TEXTURE = (Stretch.NONE, 1, 0.12, 2.5)
# The exponent of a Lorentzian and of a line with heavy tails, and their widths in standard deviations.
_LORENTZIAN, _HEAVY_TAILED = (-2.0, 0.6), (Normal(-4, 1.2), 1.3)
# Standard deviations of a line's log width, and of its middle or ends over a mean of its and the whole width.
_WIDTH_SD, _MIDDLE_SD, _END_SD = 0.75, 0.5, 0.4
# In standard deviations of an ellipse, whose radius is two of them: its edges are sharp.
_EDGE_WIDTH = 0.02
# Rounds of expectation and maximisation, which need only give the fits a start.
_ROUNDS = 15


class _Line(NamedTuple):
    weight: float
    mean: float
    sd: float


def entrants(setting: Setting, outline: Outline) -> Iterator[Entrant]:
    texture, tails = pieces.texture(setting, outline, *_TEXTURE), pieces.tails(setting)
    for count, handicap in enumerate(_COUNTS, 1):
        lines = sorted(_lines(setting, outline, count), key=lambda line: line.sd)
        gaussians = [_bell(setting, line) for line in lines]
        yield Entrant(make_model(setting.edges, gaussians), handicap + _PLAIN)
        yield Entrant(
            make_model(setting.edges, [_ellipse(setting, line) for line in lines]), handicap + _ELLIPSES
        )
        yield Entrant(make_model(setting.edges, [*gaussians, tails], texture), handicap)
        narrowest = _bell(setting, lines[0], Kind.POWER, *_LORENTZIAN)
        yield Entrant(make_model(setting.edges, [narrowest, *gaussians[1:], tails], texture), handicap)
        heavy = [_bell(setting, line, Kind.POWER, *_HEAVY_TAILED) for line in lines]
        yield Entrant(make_model(setting.edges, [*heavy, tails], texture), handicap + _HEAVY)


def backgrounds(setting: Setting, outline: Outline) -> Iterator[tuple[list[Part], Texture, float]]:
    """Gaussians for all but the tallest line, each time with a texture and a handicap."""
    texture, tails = pieces.texture(setting, outline, *_TEXTURE), pieces.tails(setting)
    for count, handicap in enumerate(_COUNTS[:-1], 2):
        lines = sorted(_lines(setting, outline, count), key=lambda line: line.sd / line.weight)
        yield [*(_bell(setting, line) for line in lines[1:]), tails], texture, handicap


def _bell(
    setting: Setting, line: _Line, kind: Kind = Kind.BELL, exponent: Normal | float = 0.0, width: float = 1.0
) -> Part:
    central = setting.even and not line.mean
    place = 0.0 if central else Normal(line.mean, _MIDDLE_SD * hypot(line.sd, setting.spread / 2))
    factor = Factor(
        kind, place, Normal(log(width * line.sd), _WIDTH_SD), exponent, setting.even and not central
    )
    return Part(Normal(log(line.weight), 1), setting.widths, [factor])


def _ellipse(setting: Setting, line: _Line) -> Part:
    if setting.even and not line.mean:
        return _bell(setting, line)
    sd, width = _END_SD * hypot(line.sd, setting.spread / 2), log(_EDGE_WIDTH * line.sd)
    onset = Factor(Kind.ONSET, Normal(line.mean - 2 * line.sd, sd), width, pieces.ROOT)
    end = Factor(Kind.END, Normal(line.mean + 2 * line.sd, sd), width, pieces.ROOT)
    return Part(Normal(log(line.weight), 1), setting.widths, [onset, end])


def _lines(setting: Setting, outline: Outline, count: int) -> list[_Line]:
    """The Gaussians that resemble the outline most. In an even spectrum, one may be held at ω = 0."""
    lumps = outline.split([valley.place for valley in outline.valleys[: count - 1]])
    while len(lumps) < count:
        lumps.sort(key=lambda lump: lump.weight * lump.sd)
        largest = lumps.pop()
        lumps += [outline.lump(largest.low, largest.mean), outline.lump(largest.mean, largest.high)]
    free = np.array([[not (pieces.attached(setting, lump) and lump.top < lump.sd)] for lump in lumps])
    weight, mean, sd = np.array([(lump.weight, lump.mean, lump.sd) for lump in lumps]).T[..., None]
    mean, sd = mean * free, np.hypot(mean * ~free, sd)
    omega, within_a_cell = outline.omega, np.diff(outline.edges) ** 2 / 12
    for _ in range(_ROUNDS):
        bells = np.exp(-(((omega - mean) / sd) ** 2) / 2) + setting.even * np.exp(
            -(((omega + mean) / sd) ** 2) / 2
        )
        shares = weight / sd * bells + 1e-200
        shares *= outline.weights / shares.sum(axis=0)
        weight = shares.sum(axis=1, keepdims=True)
        mean = free * (shares @ omega[:, None]) / weight
        sd = np.sqrt((shares * ((omega - mean) ** 2 + within_a_cell)).sum(axis=1, keepdims=True) / weight)
    return [_Line(*line) for line in np.hstack([weight, mean, sd])]
