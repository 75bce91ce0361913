"""Blocks of grid points, and their modes: the directions along which the walks move."""

import os
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from avspec.document import Array
from avspec.posterior import Posterior
from avspec.sampler.tables import Indices, Moves

P = lambda k, d: float(os.environ.get(k, d))


class _Modes(NamedTuple):
    """One row a mode."""

    points: Indices
    directions: Array
    images: Array


def block_modes(posterior: Posterior, blocks: Indices, scale: Array) -> _Modes:
    """The right singular vectors of each block of the kernel, within the null space of the constraints.

    `blocks` has one row a block. The vectors are orthonormal in units of `scale`.
    """
    count, size = blocks.shape
    kernel = (posterior.kernel * scale).T[blocks].transpose(0, 2, 1)
    free = np.ones((count, size), bool)
    if len(posterior.constraints.rows):
        rows = (posterior.constraints.rows * scale).T[blocks].transpose(0, 2, 1)
        rows = rows / np.maximum(np.linalg.norm(rows, axis=2, keepdims=True), 1e-300)
        _, strengths, held = np.linalg.svd(rows, full_matrices=False)
        held = held * (strengths > 1e-15)[:, :, None]
        free = np.arange(size) >= (strengths > 1e-15).sum(axis=1)[:, None]
        # Made the stiffest modes of the block, the constrained directions come first and are left out.
        stiffness = 2 * np.linalg.norm(kernel, axis=(1, 2), keepdims=True) + 1
        projected = kernel - kernel @ held.transpose(0, 2, 1) @ held
        modes = np.linalg.svd(np.concatenate([stiffness * held, projected], axis=1))[2]
        modes = modes - modes @ held.transpose(0, 2, 1) @ held
    else:
        modes = np.linalg.svd(kernel, full_matrices=kernel.shape[1] < size)[2]
    points = blocks[np.nonzero(free)[0]]
    return _Modes(points, modes[free] * scale[points], (modes @ kernel.transpose(0, 2, 1))[free])


def _table(sweeps: list[list[_Modes]]) -> Moves:
    sweeps = [sweep for sweep in sweeps if any(len(part.points) for part in sweep)]
    parts = [part for sweep in sweeps for part in sweep]
    sizes = np.concatenate([np.full(len(part.points), part.points.shape[1]) for part in parts])
    images = np.concatenate([part.images for part in parts])
    lengths = np.maximum(np.linalg.norm(images, axis=1), 1e-30)
    modes = np.concatenate([part.directions.ravel() for part in parts]) / np.repeat(lengths, sizes)
    return Moves(
        sweeps=np.cumsum([0] + [sum(len(part.points) for part in sweep) for sweep in sweeps]),
        starts=np.append(0, sizes.cumsum()),
        points=np.concatenate([part.points.ravel() for part in parts]).astype(np.int32),
        modes=modes,
        inverses=1 / np.where(abs(modes) > 1e-200, modes, 1e-200),
        # The fast walk takes the rows of the residual in pairs.
        images=np.pad(images / lengths[:, None], ((0, 0), (0, images.shape[1] % 2))),
    )


def hierarchy(points: int, least: int = 1) -> Iterator[Indices]:
    """The block edges of each level: halved each time, and shifted by half a block on every other level."""
    blocks, shifted = 1, False
    yield np.array([0, points])
    while points / (2 * blocks) > least:
        blocks, shifted = 2 * blocks, blocks > 1 and not shifted
        inner = np.floor((np.arange(blocks) + 0.5 * shifted) * points / blocks).astype(int)
        yield np.union1d(inner, [0, points])
    yield from _smallest_blocks(points, least)


def _smallest_blocks(points: int, size: int) -> Iterator[Indices]:
    for offset in range(size):
        yield np.union1d(np.arange(offset, points, size), [0, points])


def paper_moves(posterior: Posterior, method: str) -> Moves:
    """One sweep for each level. With C constraints, the smallest blocks that can move have C + 1 points."""
    points, least = len(posterior.center), len(posterior.constraints.rows) + 1
    levels = {
        "blocked": hierarchy(points, least),
        "modes": iter([np.array([0, points])]),
        "components": _smallest_blocks(points, least),
    }[method]
    sweeps = []
    for edges in levels:
        sizes = np.diff(edges)
        alike = (edges[:-1][sizes == size, None] + np.arange(size) for size in np.unique(sizes))
        sweeps.append([block_modes(posterior, blocks, np.ones(points)) for blocks in alike])
    return _table(sweeps)


def _combs(points: int, window: int, teeth: int, count: int, random: np.random.Generator) -> Indices:
    """Blocks with one point from each of `teeth` equal parts of a window. The windows cover the grid evenly."""
    overhang = window // 2
    places = (np.arange(count) + random.random()) * (points - window + 1 + 2 * overhang) / count
    starts = np.clip(places.astype(int) - overhang, 0, points - window)
    edges = np.arange(teeth + 1) * window // teeth
    return starts[:, None] + random.integers(edges[:-1], edges[1:], (count, teeth))


def fast_moves(posterior: Posterior) -> Moves:
    """Modes of small contiguous blocks and of combs at every scale, the far-reaching ones favoured.

    The table depends on the posterior alone, not on the seed.
    """
    random = np.random.default_rng(0)
    points, held = len(posterior.center), len(posterior.constraints.rows)
    scale = posterior.center / np.maximum(np.sqrt(posterior.shapes), posterior.shapes)
    teeth = min(int(P("TEETH", 8)) + held, points)
    levels = [(size + held, size + held, P("SMALL", 0.5)) for size in (1, 2, 3, 4) if size + held < teeth]
    window = teeth
    while window < points:
        levels.append((window, teeth, (window / points) ** P("POW", 0.3)))
        window *= 2
    levels.append((points, teeth, 1))
    sweeps: list[list[_Modes]] = [[] for _ in range(int(P("SWEEPS", 4)))]
    for window, size, share in levels:
        count = int(len(sweeps) * share * max(points, 128) / size) + 1
        modes = block_modes(posterior, _combs(points, window, size, count, random), scale)
        stiffness = np.linalg.norm(modes.images, axis=1) / P("ROOM", 2)
        chance = np.maximum(1 / (1 + stiffness**2), P("STIFF", 0.05))
        kept = random.permutation(np.flatnonzero(random.random(len(chance)) < chance))
        for sweep, rows in zip(sweeps, np.array_split(kept, len(sweeps)), strict=True):
            sweep.append(_Modes(*(array[rows] for array in modes)))
    return _table(sweeps)
