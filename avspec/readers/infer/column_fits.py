"""Whether the numbers in some columns can be what a row of roles says they are."""

import numpy as np

from avspec.base.arrays import Array
from avspec.readers.infer.matsubara import LOWEST_FREQUENCIES, TAIL_START
from avspec.readers.infer.noise import roughness

Roles = tuple[str, ...]

# One error in this many may be negative, as a fault; noise about zero is negative half of the time.
_STRAY_ERRORS = 10
# Of the largest datum. Columns whose median is larger are data, or errors that would leave no signal.
_MEDIAN_ERROR = 0.3
# Nine errors in ten stay below twice that, which a decaying curve with a small median often does not.
_MOST_ERRORS, _LARGE_ERROR = 0.9, 0.6
# Im G has its sign at this share of the lowest frequencies; noise may flip a few, but would flip half.
_ONE_SIGN = 0.8
# Mean step over range. A curve that falls and rises again has 2/n, safely below this from so many points on.
_SMOOTH_STEP, _FEWEST_FOR_SMOOTHNESS = 0.25, 12
# Mean step over mean distance from the median: √2 for noise of any length, at most 1 for a monotonic curve.
_NOISY_STEP = 1.05
# Of the first block's size. A column that varies by less is more likely an error than a further block.
_LEAST_BLOCK = 0.05
# Noise has each sign half of the time. This share allows for correlation, and a smooth curve seldom has it.
_EACH_SIGN = 0.15
# Of the real part. An imaginary one below the first is rounding, and above the second too large for noise.
_ROUNDING, _MOST_NOISE = 1e-12, 0.3
# Of its own largest value. Im χ(0) is zero by symmetry, and no column of errors starts so far below its rest.
_VANISHES = 1e-4
# Of its own largest value. With noise, Im χ(0) stays below this, and the error of Re χ(0) above.
_NEAR_ZERO = 0.1
# Of Re χ beyond ωn = 0. A smaller column is not taken for Im χ by its shape alone.
_LEAST_IMAGINARY = 1e-3
# In scatters. Re χ(iωn) never rises, so its last point stays this near to the rest of its tail.
_NO_RISE = 5
# In scatters or errors. Noise seldom goes so far, and then it passes for an imaginary part anyway.
_ABOVE_NOISE = 4


def _blocks(unit: Roles, columns: Array) -> list[dict[str, Array]]:
    starts = range(0, columns.shape[1], len(unit))
    return [dict(zip(unit, columns.T[start:], strict=False)) for start in starts]


def _errors_fit(block: dict[str, Array]) -> bool:
    """One stray negative entry leaves them errors, to be reported with its line."""
    size = max(abs(column).max() for role, column in block.items() if role in ("re", "im"))
    errors = [column for role, column in block.items() if role.startswith("err")]
    return all(
        (column < 0).sum() <= max(1, column.size / _STRAY_ERRORS) and column.mean() >= 0 for column in errors
    ) and all(
        np.median(column) < _MEDIAN_ERROR * size and np.quantile(column, _MOST_ERRORS) < _LARGE_ERROR * size
        for column in errors
    )


def fits_fermionic(unit: Roles, low: Array, sign: int, empty_blocks: bool = False) -> bool:
    """Im G and Im Σ keep one sign at positive frequencies."""
    blocks = _blocks(unit, low)
    if empty_blocks:
        blocks = [block for block in blocks if any(column.any() for column in block.values())]
    return bool(blocks) and all(
        (sign * block["im"] > 0).mean() >= _ONE_SIGN and np.ptp(block["im"]) > 0 and _errors_fit(block)
        for block in blocks
    )


def fits_real(unit: Roles, columns: Array, legendre: bool) -> bool:
    """A further block is as large and as smooth as data are, and an imaginary part is noise about zero."""
    size = abs(columns[:, 0]).max()
    for number, block in enumerate(_blocks(unit, columns)):
        real, imag = block["re"], block.get("im", np.zeros(1))
        smooth = legendre or real.size < _FEWEST_FOR_SMOOTHNESS or _is_smooth(real)
        if number and not (np.ptp(real) > _LEAST_BLOCK * size and smooth):
            return False
        noise = (
            not imag.any()
            or min((imag < 0).mean(), (imag > 0).mean()) > _EACH_SIGN
            or abs(imag).max() < _ROUNDING * size
        )
        if not noise or abs(imag).max() > _MOST_NOISE * size or not _errors_fit(block):
            return False
    return True


def _is_smooth(column: Array) -> bool:
    """The range of noise grows with its length, so the range alone tells only a short column."""
    path = abs(np.diff(column)).sum()
    return bool(
        path < _SMOOTH_STEP * column.size * np.ptp(column)
        and path < _NOISY_STEP * abs(column - np.median(column)).sum()
    )


def imaginary_share(unit: Roles, columns: Array, from_zero: bool) -> float:
    """The size of Im χ(iνn) beside Re χ if the columns, by rising frequency, can be those; else zero.

    Im χ may be positive and small, as errors are. But it is smooth and starts from zero, which they do not.
    """
    if unit[0] != "re" or "im" not in unit or len(columns) < 2:
        return 0.0
    shares, first = [0.0], abs(columns[:, 0]).max()
    for block in _blocks(unit, columns):
        real, imag = abs(block["re"]), block["im"]
        size, error = abs(imag).max(), block.get("err_re", block.get("err", np.zeros(1)))
        tail = np.median(real[int(TAIL_START * real.size) :])
        falls = real[-1] <= tail + _NO_RISE * roughness(real[None]) and real[0] > tail
        if not (falls and real[0] > _LEAST_BLOCK * first and _errors_fit(block)):
            return 0.0
        if from_zero and error[0] < _NEAR_ZERO * np.median(error[:LOWEST_FREQUENCIES]):
            return 0.0
        noise = max(roughness(imag[None, 1:]), float(np.median(error)))
        starts = (
            abs(imag[0]) < _NEAR_ZERO * size + noise if from_zero else np.ptp(imag) > _MEDIAN_ERROR * size
        )
        if starts and size > _ABOVE_NOISE * noise and real[1:].any():
            shares.append(size / real[int(from_zero) :].max())
        elif not fits_real(unit, np.column_stack(list(block.values())), legendre=False):
            return 0.0
    return max(shares) if max(shares) > _LEAST_IMAGINARY else 0.0


def fits_with_residue(unit: Roles, columns: Array) -> bool:
    """A real χ(iνn), by rising frequency, beside a small imaginary part that is no noise and no error."""
    if len(unit) != columns.shape[1] or "im" not in unit or len(unit) == 2:
        return False
    [block] = _blocks(unit, columns)
    real, imag, error = abs(block["re"]), block["im"], block["err_re" if "err_re" in unit else "err"]
    vanishes = abs(imag[0]) < _VANISHES * abs(imag).max() and error[0] > _VANISHES * error.max()
    return bool(
        real[-1] < real[0] / 2
        and abs(imag).max() < _LEAST_BLOCK * real[0]
        and (vanishes or (imag < 0).mean() > 1 / _STRAY_ERRORS)
        and _errors_fit(block)
    )
