"""Bringing a matrix into the spec's conventions: its parts, the order of its points, and its sign."""

from dataclasses import replace

import numpy as np

from avspec.base.arrays import Indices
from avspec.base.errors import SpecError
from avspec.kernels.kernel import Kernel
from avspec.readers.infer import tidy
from avspec.readers.matrix import elements
from avspec.readers.series import Findings, Matrices, Series

# Of the variation of the values. Halves that are adjoint differ by noise, and others by about one.
_MIRRORED = 0.1


def with_needed_parts(block: Matrices, kernel: Kernel, from_columns: bool) -> Matrices:
    """Unlike a single function, a matrix may be complex in τ."""
    imag = block.values.imag
    if kernel.is_complex and not np.iscomplexobj(block.values):
        remedy = "give --columns with the roles for one element" if from_columns else "save a complex array"
        raise SpecError("kernel", f"{kernel.name} needs an imaginary part; {remedy}, or correct --kernel")
    if kernel.is_complex:
        return block
    if not imag.any():
        return replace(block, values=block.values.real, imag_errors=None)
    # Im G_ab = −Im G_ba, so true imaginary parts take both signs.
    if imag.min() >= 0 and elements.on_diagonal(imag).any():
        remedy = "give --columns axis,re,err" if from_columns else "save them apart, for --errors"
        raise SpecError(
            "columns" if from_columns else "file",
            f"no imaginary part is negative, unlike in a Hermitian matrix; if they are errors, {remedy}",
        )
    return block


def with_both_halves(block: Matrices, kernel: Kernel) -> Matrices:
    """Values without an axis that mirror each other in their middle run from n = −N to N − 1."""
    size = block.axis.size
    if block.has_axis or not kernel.is_complex or size % 2:
        return block
    count = min(size // 2, tidy.COMPARED_PAIRS)
    middle = elements.on_diagonal(elements.mean(block))[size // 2 - count : size // 2 + count]
    if not np.linalg.norm(middle - middle[::-1].conj()) < _MIRRORED * np.linalg.norm(middle.imag):
        return block
    return replace(block, axis=block.axis - size // 2, has_axis=True)


def in_order(block: Matrices, kernel: Kernel, findings: Findings) -> Matrices:
    """Increasing, each point once, and frequencies positive."""
    mirrored = (block.axis < 0) & (kernel.domain == "matsubara")
    if (np.diff(block.axis) < 0).any():
        findings.note("rows_sorted", "The rows were sorted by their axis.")
    if mirrored.any():
        block = replace(elements.adjoint(block, mirrored), axis=abs(block.axis))
        findings.note(
            "negative_frequencies",
            f"{mirrored.sum()} negative frequencies were folded over with G(−iωn) = G(iωn)†; where both "
            "signs are given, the positive one is used.",
        )
    order = np.lexsort((mirrored, block.axis))
    block, mirrored = elements.take(block, order), mirrored[order]
    fresh = np.diff(block.axis, prepend=-np.inf) > 0
    if not fresh.all():
        _check_repeats(block, np.flatnonzero(~fresh), bool(mirrored.any()))
        if repeated := np.count_nonzero(~fresh[1:] & (mirrored[1:] == mirrored[:-1])):
            findings.note("rows_repeated", f"{repeated} repeated row(s) were dropped in favour of the first.")
    return elements.take(block, np.flatnonzero(fresh))


def _check_repeats(block: Matrices, repeats: Indices, folded: bool) -> None:
    values, sigma = elements.mean(block), elements.sigma(block)
    if folded and not sigma.any():
        repeats = repeats[: tidy.COMPARED_PAIRS]
    # A large Σ∞ must not excuse halves that differ by all of a small off-diagonal element.
    size = abs(values.imag if folded and not sigma.any() else values).max()
    slack = size * (tidy.REPEAT_ROUNDING if sigma.any() else tidy.REPEAT_NOISE)
    gap = values[repeats] - values[repeats - 1]
    allowed = tidy.BEYOND_NOISE * np.hypot(sigma[repeats], sigma[repeats - 1]) + slack
    clashes = np.maximum(abs(gap.real), abs(gap.imag)) > allowed
    if not clashes.any():
        return
    which, a, b = np.argwhere(clashes)[0]
    point, miss = block.axis[repeats[which]], abs(gap[which, a, b])
    if folded:
        raise SpecError(
            "file",
            f"element [{a}, {b}] at ωn = {point:g} differs by {miss:.2g} from the conjugate of [{b}, {a}] at "
            f"−{point:g}, but a Hermitian spectrum has G(−iωn) = G(iωn)†; check how the negative frequencies "
            "were filled in, or remove them",
        )
    raise SpecError(
        "file", f"the axis value {point:g} occurs twice with different elements [{a}, {b}]; remove one"
    )


def with_sign(
    block: Matrices, diagonal: Series, kernel: Kernel, stated: str | None, findings: Findings
) -> Matrices:
    """The sign that the diagonal asks for. The other convention of the Fourier transform gives G†."""
    tidy.fix_sign(diagonal, kernel, stated, findings)
    if stated == "conjugate" and kernel.is_complex:
        findings.note("adjoint", "The data were taken to be G(−iωn) = G(iωn)†, as --sign conjugate asks.")
        return elements.adjoint(block, np.ones(block.axis.size, bool))
    return block if findings.sign > 0 else replace(block, values=-block.values)
