"""Answers from a finished result, with no new sampling."""

from functools import cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from avspec.analysis import edges
from avspec.analysis.ensemble import Ensemble
from avspec.analysis.faint_windows import Sampled, finished_run
from avspec.analysis.integrals import integral
from avspec.analysis.packing import damaged
from avspec.base.errors import SpecError
from avspec.schema.document import Note
from avspec.schema.questions import Answers, Bounds, Questions
from avspec.schema.result import ResultDocument, Window

if TYPE_CHECKING:
    from avspec.data.problem import Problem


def reopen(result: ResultDocument) -> Sampled:
    spec = result.matrix.trace if result.matrix else result.provenance.spec
    if result.draws is None:
        raise SpecError(
            "result",
            "keeps no sampled spectra, since the first release made it or it was fetched in format 1. To "
            "get one that can answer, run it again with `avspec run RESULT.json -o NEW.json`, or submit its "
            "spec anew",
        )
    if any(note.code == "later_keys" for note in result.provenance.spec.notes):
        raise SpecError("result", "was made by a later avspec, with settings that this one lacks; upgrade")
    if spec.onset and not spec.onset_fit:
        raise damaged("its spec has lost the fit of the onset")

    @cache
    def problem() -> "Problem":
        from avspec.data.problem import pose

        return pose(spec)

    return finished_run(Ensemble(spec, result.ladder, result.draws), problem, result.moments)


def answer(result: ResultDocument, questions: Questions) -> Answers:
    run = reopen(result)
    windows, notes = _windows(result, run, questions.windows)
    integrals = []
    for table in questions.integrals:
        function: Any = partial(np.interp, xp=table.omega, fp=table.factor, left=0, right=0)
        value, said = integral(run, function, (table.omega[0], table.omega[-1]))
        integrals.append(value)
        notes += [note for note in said if note not in notes]
    gaps = [edges.gap(run, question, result.verdict.level != "unreliable") for question in questions.gaps]
    for index, gap in enumerate(gaps):
        first, last = (edge.mean if edge else gap.around for edge in (gap.lower, gap.upper))
        inside = [
            peak
            for peak in result.peaks or ()
            if peak.established and not peak.onset and first < peak.position < last
        ]
        if gap.established and inside:
            gaps[index] = gap.model_copy(update={"established": False})
            message = (
                f"An established peak lies between the edges of the gap, at ω = {inside[0].position:.3g}."
            )
            notes.append(Note(code="peak_in_gap", message=message))
    return Answers(
        windows=windows,
        bounds=[_bounds(run, *ends) for ends in questions.windows if questions.bounds],
        quantiles=[edges.quantile(run, share) for share in questions.quantiles],
        gaps=gaps,
        integrals=integrals,
        notes=[*notes, *about_the_trace(result)],
        verdict=result.verdict,
    )


def about_the_trace(result: ResultDocument) -> list[Note]:
    message = "These answers are those of the trace. For the elements, run again with --windows."
    return [Note(code="of_the_trace", message=message)] if result.matrix else []


def _windows(
    result: ResultDocument, run: Sampled, ranges: list[tuple[float, float]]
) -> tuple[list[Window], list[Note]]:
    """A window that the run had keeps its figures, which come from many more samples."""
    if not ranges:
        return [], []
    windows, notes = run.completed(run.sampled_windows(ranges))
    own = {(window.from_, window.to): window for window in result.windows}
    return [own.get(ends, window) for ends, window in zip(ranges, windows, strict=True)], notes


def _bounds(run: Sampled, start: float, end: float) -> Bounds:
    from avspec.analysis.positivity import bounds

    return bounds(run.problem(), run.ensemble.main, start, end)
