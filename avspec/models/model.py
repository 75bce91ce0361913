"""The form that all families share: a few parts of simple shape, times a smooth random texture.

Every free number is linear in one entry of x, and x is standard normal a priori. So one minimiser fits all
models, and their evidences can be compared.
"""

from collections.abc import Sequence
from enum import IntEnum
from typing import NamedTuple

import numpy as np

from avspec.base.arrays import Array, Indices


class Normal(NamedTuple):
    """The prior of a free number. A plain float stands for a fixed one."""

    mean: float
    sd: float


class Kind(IntEnum):
    """With d = ω − place and r = √(d² + width²), a factor is:"""

    ONSET = 0
    """r^exponent / (1 + e^(−d/width))"""
    END = 1
    """The mirror image of that."""
    POWER = 2
    """r^exponent, which is a Lorentzian for −2"""
    BELL = 3
    """e^(−d²/2 width²)"""
    EDGE = 4
    """|ω|^p, averaged over the cell. Its exponent is ln(1 + p), which keeps the weight finite."""


class Factor(NamedTuple):
    kind: Kind
    place: Normal | float
    log_width: Normal | float
    exponent: Normal | float = 0.0
    mirrored: bool = False
    """Whether its image at −ω is added, as an even spectrum needs."""


class Part(NamedTuple):
    """An envelope, with one weight for each cell, times some factors, and scaled to a total weight."""

    log_weight: Normal | float
    envelope: Array
    factors: Sequence[Factor] = ()
    textured: bool = True


class Texture(NamedTuple):
    """The Gaussian process mean + x @ modes."""

    mean: Array
    modes: Array


class Model(NamedTuple):
    """As the compiled code reads it. The numbers are the parts' weights, and then three for each factor."""

    omega: Array
    widths: Array
    log_envelopes: Array
    textured: Array
    kinds: Indices
    mirrored: Indices
    owners: Indices
    """The part of each factor."""
    means: Array
    sds: Array
    free: Indices
    """The numbers that the entries of x stand for, after those of the texture's modes."""
    texture_mean: Array
    modes: Array

    @property
    def size(self) -> int:
        return len(self.modes) + len(self.free)


def make_model(edges: Array, parts: Sequence[Part], texture: Texture | None = None) -> Model:
    return model_on((edges[1:] + edges[:-1]) / 2, np.diff(edges), parts, texture)


def model_on(omega: Array, widths: Array, parts: Sequence[Part], texture: Texture | None) -> Model:
    """On cells that need not touch. An envelope may vanish on some."""
    factors = [(owner, factor) for owner, part in enumerate(parts) for factor in part.factors]
    numbers = [part.log_weight for part in parts] + [number for _, each in factors for number in each[1:4]]
    means, sds = np.array(
        [each if isinstance(each, Normal) else (each, 0) for each in numbers], float
    ).T.copy()
    return Model(
        omega,
        widths,
        np.array(
            [np.log(part.envelope, np.full(len(omega), -np.inf), where=part.envelope > 0) for part in parts]
        ),
        np.array([texture is not None and part.textured for part in parts], float),
        np.array([factor.kind for _, factor in factors], np.intp),
        np.array([factor.mirrored for _, factor in factors], np.intp),
        np.array([owner for owner, _ in factors], np.intp),
        means,
        sds,
        np.flatnonzero(sds),
        *(texture or Texture(np.ones(len(omega)), np.empty((0, len(omega))))),
    )
