"""A model's weights at a given x, and their derivatives. Compiled."""

import math
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array
from avspec.base.compiling import allocating
from avspec.models.model import Kind, Model

# The texture is ramp(process)^POWER: between a linear prior, which rings, and a logarithmic one, which
# makes spikes of flat bands.
POWER = 1 / 0.6
# The ramp bends within this of zero: small beside the process, but enough to give a gap a slope to follow.
KNEE = 0.02
# The least width of a factor, in cells. Wider would blur an edge; narrower, and the weights would no longer
# follow its place smoothly.
_GRAIN = 0.4
# In widths. Beyond it, a step is 0 or 1 to rounding.
_FAR = 36.0
# A logarithm below this stands for no weight, and is kept from the slow numbers near underflow.
_EMPTY = -200.0
# A cell that begins within this share of its width from ω = 0 begins there.
_ROUNDING = 1e-9


class Evaluated(NamedTuple):
    weights: Array
    parts: Array
    """Each part's weights without the texture, summing to one."""
    totals: Array
    texture: Array
    texture_slope: Array
    log_slopes: Array
    """Of each factor's logarithm, by each of its three numbers."""


@allocating
def evaluate(model: Model, x: Array) -> Evaluated:
    (count, cells), modes = model.log_envelopes.shape, len(model.modes)
    numbers = model.means.copy()
    for entry, number in enumerate(model.free):
        numbers[number] += model.sds[number] * x[modes + entry]
    parts, log_slopes = model.log_envelopes.copy(), np.zeros((3 * len(model.kinds), cells))
    for factor, kind in enumerate(model.kinds):
        own = numbers[count + 3 * factor : count + 3 * factor + 3]
        logs = model.log_envelopes[model.owners[factor]]
        table = _edge(model, logs, own[2]) if kind == Kind.EDGE else _factor(model, logs, kind, own, 1.0)
        if model.mirrored[factor]:
            _add_image(table, _factor(model, logs, kind, own, -1.0))
        for cell in range(cells):
            parts[model.owners[factor], cell] += table[cell, 3]
            for number in range(3):
                log_slopes[3 * factor + number, cell] = table[cell, number]
    texture, texture_slope = np.ones(cells), np.zeros(cells)
    if modes:
        process = np.dot(x[:modes], model.modes)
        for cell in range(cells):
            root = process[cell] + model.texture_mean[cell]
            bent = math.sqrt(root * root + KNEE**2)
            texture[cell] = math.exp(POWER * math.log((root + bent) / 2))
            texture_slope[cell] = POWER * texture[cell] / bent
    weights, totals = np.zeros(cells), np.empty(count)
    for part in range(count):
        shape, highest, area = parts[part], -math.inf, 0.0
        for cell in range(cells):
            highest = max(highest, shape[cell])
        for cell in range(cells):
            shape[cell] = math.exp(shape[cell] - highest) if shape[cell] - highest > _EMPTY else 0.0
            area += shape[cell]
        totals[part] = math.exp(numbers[part])
        for cell in range(cells):
            shape[cell] /= area
            weights[cell] += totals[part] * shape[cell] * (texture[cell] if model.textured[part] else 1.0)
    return Evaluated(weights, parts, totals, texture, texture_slope, log_slopes)


@allocating
def _factor(model: Model, log_envelope: Array, kind: int, numbers: Array, sign: float) -> Array:
    """For each cell, at sign × ω: the slopes of the factor's logarithm, and then the logarithm."""
    place, own, exponent = numbers[0], math.exp(2 * numbers[1]), numbers[2]
    side, table = -1.0 if kind == Kind.END else 1.0, np.zeros((len(model.omega), 4))
    for cell in range(len(table)):
        if log_envelope[cell] == -math.inf:
            continue
        distance, square = sign * model.omega[cell] - place, own + (_GRAIN * model.widths[cell]) ** 2
        if kind == Kind.BELL:
            table[cell, 0], table[cell, 1] = distance / square, own * (distance / square) ** 2
            table[cell, 3] = -(distance**2) / (2 * square)
            continue
        reach = distance**2 + square
        table[cell, 0], table[cell, 1] = -exponent * distance / reach, exponent * own / reach
        table[cell, 2] = math.log(reach) / 2
        table[cell, 3] = exponent * table[cell, 2]
        if kind != Kind.POWER:
            width = math.sqrt(square)
            inside = side * distance / width
            if inside < _FAR:
                odds = math.exp(-inside) if inside > -_FAR else math.inf
                table[cell, 3] -= math.log(1 + odds) if inside > -_FAR else -inside
                missing = 1 - 1 / (1 + odds)
                table[cell, 0] -= missing * side / width
                table[cell, 1] -= missing * inside * own / square
    return table


@allocating
def _edge(model: Model, log_envelope: Array, exponent: float) -> Array:
    """As `_factor`. A cell from a to b holds (b^q − a^q) / q, where q = 1 + p, and the divisor drops out."""
    power, table = math.exp(exponent), np.zeros((len(model.omega), 4))
    for cell, width in enumerate(model.widths):
        if log_envelope[cell] > -math.inf:
            outer = abs(model.omega[cell]) + width / 2
            ratio = math.log(1 - width / outer) if width < (1 - _ROUNDING) * outer else -math.inf
            inside = math.exp(power * ratio)
            table[cell, 3] = power * math.log(outer) + math.log((1 - inside) / width)
            table[cell, 2] = power * (math.log(outer) - (ratio * inside / (1 - inside) if inside else 0.0))
    return table


@allocating
def _add_image(table: Array, image: Array) -> None:
    for cell in range(len(table)):
        excess = image[cell, 3] - table[cell, 3]
        rise = max(excess, 0.0) + math.log(1 + math.exp(-min(abs(excess), _FAR)))
        kept = math.exp(-rise)
        table[cell, 3] += rise
        for number in range(3):
            table[cell, number] = kept * table[cell, number] + (1 - kept) * image[cell, number]


@allocating
def derivatives(model: Model, at: Evaluated) -> Array:
    """Of the weights: a row for each entry of x."""
    (count, cells), modes = at.parts.shape, len(model.modes)
    rows, slope = np.empty((modes + len(model.free), cells)), np.zeros(cells)
    for part in range(count):
        for cell in range(cells):
            slope[cell] += (
                model.textured[part] * at.totals[part] * at.parts[part, cell] * at.texture_slope[cell]
            )
    for mode in range(modes):
        for cell in range(cells):
            rows[mode, cell] = model.modes[mode, cell] * slope[cell]
    for entry, number in enumerate(model.free):
        of_factor = number >= count
        part = model.owners[(number - count) // 3] if of_factor else number
        # A part keeps its total, so the mean change of its logarithm drops out.
        mean = np.dot(at.log_slopes[number - count], at.parts[part]) if of_factor else 0.0
        for cell in range(cells):
            change = at.log_slopes[number - count, cell] - mean if of_factor else 1.0
            weight = (
                at.totals[part] * at.parts[part, cell] * (at.texture[cell] if model.textured[part] else 1.0)
            )
            rows[modes + entry, cell] = model.sds[number] * change * weight
    return rows
