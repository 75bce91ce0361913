"""The best fit among the non-negative spectra that have a given number of maxima.

A spectrum that rises to a top and then falls is a non-negative sum of flat pieces that end at the top. So
with the tops and valleys given, the fit is one NNLS problem, and what remains is to move those.
"""

from collections.abc import Sequence
from functools import cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from avspec.base.arrays import Array
from avspec.base.fitting import least_chi2
from avspec.data.problem import Problem
from avspec.data.reduction import reduced_problem
from avspec.physics.constraints import forced_zeros, symmetrised_rows

Turns = tuple[int, ...]
"""Valley, top, valley, …, valley, as numbers of cell edges. The first and the last are the ends."""
Ranges = Sequence[tuple[int, int]]

# Of the narrowest cell: as good as ω = 0, where a negative moment would be infinite.
_OFF_ZERO = 1e-6
# Turning points move by each stride, in cells, for as long as that helps. Only so many starts take part.
_RACE = ((12, 12), (4, 3), (1, 1))
# A move must gain this much χ², and this share of it.
_GAIN, _SHARE = 0.05, 0.002


class HillFits:
    """χ² is in units of the variance of the data. The cells marked `free` may have any further weight."""

    def __init__(self, problem: Problem, edges: Array, free: NDArray[np.bool_], total: float) -> None:
        spec, likelihood, _ = problem
        self.edges, widths = edges, np.diff(edges)
        omega = np.concatenate([edges, (edges[1:] + edges[:-1]) / 2])
        omega[omega == 0] = _OFF_ZERO * widths.min()
        if spec.custom_kernel:
            omega = spec.custom_kernel.omega
        kernel, self._data = reduced_problem(spec, likelihood, omega, total)
        kernel[:, forced_zeros(*symmetrised_rows(spec, omega))] = 0
        if spec.custom_kernel:
            # A cell holds several of its points, and the middle is what makes their mean.
            firsts = np.searchsorted(omega, edges)
            left, right = kernel[:, firsts[:-1]], kernel[:, firsts[1:] - 1]
            middle = (6 * np.add.reduceat(kernel, firsts[:-1], axis=1) / np.diff(firsts) - left - right) / 4
        else:
            left, right, middle = kernel[:, : len(widths)], kernel[:, 1 : len(edges)], kernel[:, len(edges) :]
        self._cells = (left + 4 * middle + right) / 6 * widths
        self._left, self._right = left * widths / 2, right * widths / 2
        self._points = np.stack([left, 2 * middle - (left + right) / 2, right], axis=2)
        self._free = self._points[:, free].reshape(len(kernel), -1)
        self.least = least_chi2(kernel, self._data)
        """With any number of maxima."""
        self.chi2 = cache(self._chi2)

    def _chi2(self, turns: Turns) -> float:
        """A piece may end inside a cell, and a top may be a δ peak there. Good data would see the difference.

        As that place moves through the cell, its data trace a parabola, which lies within the triangle of
        its ends and the point where their tangents meet. So that point joins the columns.
        """
        pieces = [self._free]
        for start, top, end in zip(turns[:-1:2], turns[1::2], turns[2::2], strict=True):
            for cells, halves in (
                (self._cells[:, start:top][:, ::-1], self._right[:, start:top][:, ::-1]),
                (self._cells[:, top:end], self._left[:, top:end]),
            ):
                pieces += [summed := cells.cumsum(axis=1), summed - cells + halves]
            pieces.append(self._points[:, max(top - 1, 0) : top + 1].reshape(len(self._data), -1))
        return least_chi2(np.hstack(pieces), self._data)

    def improved(self, starts: Sequence[Turns], enough: float, ranges: Ranges = ()) -> Turns:
        """The best that moving the turning points finds from these starts, or the first good enough.

        Each top stays within its own of the `ranges`, if there are any.
        """
        running = sorted(set(starts))
        for stride, count in _RACE:
            running = sorted(set(running), key=lambda turns: (self.chi2(turns), turns))[:count]
            for index, turns in enumerate(running):
                while self.chi2(turns) > enough and (better := self._swept(turns, stride, ranges)) != turns:
                    running[index] = turns = better
                if self.chi2(turns) <= enough:
                    return turns
        return min(running, key=self.chi2)

    def _swept(self, turns: Turns, stride: int, ranges: Ranges) -> Turns:
        def gains(trial: Turns) -> bool:
            within = all(low <= top <= high for top, (low, high) in zip(trial[1::2], ranges, strict=False))
            return within and self.chi2(trial) < (1 - _SHARE) * self.chi2(turns) - _GAIN

        for index, step in product(range(1, len(turns) - 1), (-stride, stride)):
            while gains(trial := _moved(turns, index, step)):
                turns = trial
        return turns


def _moved(turns: Turns, index: int, step: int) -> Turns:
    """With one turning point elsewhere. It pushes its neighbours along."""
    to = min(max(turns[index] + step, turns[0]), turns[-1])
    return (*(min(each, to) for each in turns[:index]), to, *(max(each, to) for each in turns[index + 1 :]))
