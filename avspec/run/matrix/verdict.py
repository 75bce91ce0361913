"""How far to trust a matrix: the reasons of its trace and its diagonal, and those that concern the whole."""

from collections.abc import Iterator, Mapping
from itertools import combinations, combinations_with_replacement

import numpy as np

from avspec.base import limits
from avspec.base.arrays import Array
from avspec.base.wording import listing
from avspec.data.misfit import HOPELESS_MISFIT, covariance_inflation, significance
from avspec.data.projection import components
from avspec.kernels import kernel_named
from avspec.run.matrix.directions import Direction, Outcome
from avspec.run.matrix.fitting import BlockCurve
from avspec.run.matrix.structure import Structure, element
from avspec.schema.document import Level, Note

# In standard deviations. More than for one function, since a matrix has up to some hundreds of elements.
_SIGNIFICANT = 4.5
# Errors that are less than a fifth too small change no conclusion.
_HARMFUL = 1.5
# Elements with less than this share of the worst one's misfit go unnamed.
_NAMED = 0.2


def matrix_reasons(
    structure: Structure,
    curves: list[BlockCurve],
    outcomes: Mapping[Direction, Outcome],
    of_the_trace: list[Note],
) -> list[Note]:
    named = [("the trace", reason) for reason in of_the_trace]
    for (index, row, _, phase), outcome in outcomes.items():
        orbital = structure.blocks[index].orbitals[row]
        named += [(element(orbital, orbital), reason) for reason in outcome.reasons if not phase]
    own = [*_not_hermitian(structure), *_not_positive(structure, curves, outcomes), *_too_noisy(structure)]
    return own + list(_merged(named))


def _merged(named: list[tuple[str, Note]]) -> Iterator[Note]:
    """One reason of each kind, in the words of the first that has it at its worst."""
    for code in dict.fromkeys(reason.code for _, reason in named):
        alike = sorted(
            (pair for pair in named if pair[1].code == code), key=lambda pair: pair[1].level != "unreliable"
        )
        (first, reason), others = alike[0], [name for name, _ in alike[1:]]
        message = f"For {first}: {reason.message}" + f" Likewise for {listing(others)}." * bool(others)
        yield reason.model_copy(update={"message": message[: limits.MAX_NOTE_LENGTH]})


def _level(misfit: float) -> Level:
    return "unreliable" if misfit > HOPELESS_MISFIT else "caution"


def _worst(misfits: Mapping[tuple[int, int], float]) -> str:
    ranked = sorted(misfits, key=lambda pair: -misfits[pair])
    return listing([element(*pair) for pair in ranked if misfits[pair] >= _NAMED * misfits[ranked[0]]], 4)


def _not_hermitian(structure: Structure) -> Iterator[Note]:
    """G(τ) and its Legendre coefficients are Hermitian. G(iωn) is not, but two slips show even there."""
    if kernel_named(structure.data.spec.kernel).is_complex:
        pairs = [
            pair for pair in combinations(range(structure.data.size), 2) if structure.data.lopsided(*pair)
        ]
        message = (
            f"The data are not Hermitian: {_worst(dict.fromkeys(pairs, 1.0))} has a mirror image that is "
            "zero, or is its conjugate. Give both triangles as measured; G(iωn)† is G(−iωn)."
        )
        yield from [Note(code="not_hermitian", level="unreliable", message=message)] * bool(pairs)
        return
    misfits: dict[tuple[int, int], float] = {}
    for part in components(structure.data.size):
        if spec := structure.data.scalar(-1j * part.matrix):
            # Errors that are merely too small show in the Hermitian part as well.
            likelihood, signals = (
                structure.likelihood(spec),
                [structure.signals.get((*part[:2], each)) for each in (False, True)],
            )
            scale = max(
                covariance_inflation(likelihood),
                spec.variance_scale,
                *(each.misfit for each in signals if each),
            )
            misfit = float(likelihood.data @ likelihood.data) / likelihood.freedom / scale
            if misfit > _HARMFUL and significance(misfit, likelihood.freedom) > _SIGNIFICANT:
                misfits[part[:2]] = max(misfit, misfits.get(part[:2], 0))
    if misfits:
        worst = max(misfits.values())
        message = (
            f"The data are not Hermitian: {_worst(misfits)} differs from the conjugate of its mirror image "
            f"by {np.sqrt(worst):.3g} times its errors. Only the Hermitian part was continued. Check the "
            "signs, and the order of the indices."
        )
        yield Note(code="not_hermitian", level=_level(worst), message=message)


def _not_positive(
    structure: Structure, curves: list[BlockCurve], outcomes: Mapping[Direction, Outcome]
) -> Iterator[Note]:
    for index, (block, curve) in enumerate(zip(structure.blocks, curves, strict=True)):
        misfit = curve.misses.sum() / max(curve.directions, 1)
        if misfit <= _HARMFUL or significance(misfit, curve.directions) <= _SIGNIFICANT:
            continue
        pairs = list(combinations_with_replacement(range(len(block.orbitals)), 2))
        # A pair that has a direction which no positive function fits is the cause, whatever else misfits.
        refused = [
            each[1:3] for each, outcome in outcomes.items() if each.block == index and not outcome.fits
        ]
        misfits = {
            (block.orbitals[a], block.orbitals[b]): float(curve.misses[a, b]) for a, b in refused or pairs
        }
        message = (
            f"No positive semidefinite matrix was found that fits {_worst(misfits)}: the best has χ² = "
            f"{curve.misses.sum():.3g} where {curve.directions} is expected. No element may exceed the "
            "geometric mean of its two diagonal ones; check its sign, scale and errors. Very sharp peaks can "
            "do this too."
        )
        yield Note(code="not_positive", level=_level(misfit), message=message)


def _too_noisy(structure: Structure) -> Iterator[Note]:
    """Of the elements that have no full run, which would check their errors."""
    trace = structure.trace
    if trace.spec.errors_estimated:
        return
    least = _HARMFUL * covariance_inflation(trace.likelihood)
    signals = structure.signals.items()
    checked = {(each, each) for block in structure.blocks if not block.empty for each in block.orbitals}
    misfits = {
        key[:2]: each.misfit
        for key, each in signals
        if each and key[:2] not in checked and each.misfit > least
    }
    if misfits:
        worst = max(misfits.values())
        message = (
            f"No spectrum of any sign fits {_worst(misfits)}: the data scatter {np.sqrt(worst):.3g} times "
            "more than their errors, or are not those of a Hermitian matrix. Check the data and errors."
        )
        yield Note(code="element_misfit", level=_level(worst), message=message)


def element_misfits(structure: Structure, curves: list[BlockCurve]) -> Array:
    """χ² for each number, in the directions that spectra change. Zero where nothing was fitted."""
    total = np.zeros((structure.data.size,) * 2)
    for block, curve in zip(structure.blocks, curves, strict=True):
        size = len(block.orbitals)
        parts = 1 + (1 - np.eye(size)) * (not block.real)
        misses = (
            (curve.misses + np.triu(curve.misses, 1).T)
            / parts
            * np.triu(parts).sum()
            / max(curve.directions, 1)
        )
        total += block.embedded(misses, structure.data.size).real
    return total
