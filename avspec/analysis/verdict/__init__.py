"""How far to trust a result. `docs/verdict.md` lists the reasons."""

from collections.abc import Callable, Iterable
from typing import get_args

from avspec.analysis.verdict import convergence, data, grid, onset, symmetry, variance, weight
from avspec.analysis.verdict.evidence import Evidence
from avspec.schema.document import Level, Note
from avspec.schema.result import Verdict

CHECKS: tuple[Callable[[Evidence], Iterable[Note]], ...] = (
    symmetry.check,
    data.check,
    variance.check,
    onset.check,
    grid.check,
    weight.check,
    convergence.check,
)


def judge(evidence: Evidence, notes: list[Note]) -> Verdict:
    """The notes that warn, and what the checks find."""
    return ranked([*notes, *(reason for check in CHECKS for reason in check(evidence))])


def ranked(notes: list[Note]) -> Verdict:
    """Those that warn, the worst first."""
    rank = get_args(Level).index
    warnings = sorted((note for note in notes if note.level != "ok"), key=lambda note: -rank(note.level))
    return Verdict(level=warnings[0].level if warnings else "ok", reasons=warnings)
