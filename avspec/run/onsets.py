"""Onsets in the automatic mode: the pilot of a run that assumes one, and the hint to a run that does not."""

from math import exp, log

import numpy as np

from avspec.base import limits
from avspec.base.errors import SpecError
from avspec.data.problem import Problem
from avspec.data.survey import trial_frequencies
from avspec.models.motion import SPACING
from avspec.models.onsets.candidates import Candidate, Contest
from avspec.models.onsets.marginal import position_of
from avspec.models.onsets.pilot import OnsetPilot, onset_pilot
from avspec.models.pilot import Pilot
from avspec.physics.constraints import feasible, forced_zeros, symmetrised_rows
from avspec.schema.document import Note
from avspec.schema.onset import OnsetSpec
from avspec.schema.onset_terms import KINDS, OBJECTION, WORDS, OnsetKind
from avspec.schema.spec import Spec

# In decades of evidence over a smooth spectrum. Smooth spectra in `benchmarks/onsets.py` stay below this.
_FAVOURED = 2.0
# More says nothing more.
_MOST_DECADES = 99
# A plain run looks for an onset only if the compact fit has less than this share within so many T of zero.
_NEAR_ZERO, _LEAST_GAP = 0.005, 3.0
# In units of T: as good as on a position, or on ω = 0, where a negative moment would be infinite.
_NEXT_TO = 1e-6


def _decades(cost: float, over: float) -> float:
    """log₁₀ of the first evidence over the second."""
    return round(min(max((over - cost) / (2 * log(10)), -_MOST_DECADES), _MOST_DECADES), 2) + 0.0


def _kinds(spec: Spec) -> tuple[OnsetKind, ...]:
    return ("edge",) if spec.self_energy else KINDS


def assumed(problem: Problem, plain: Pilot) -> tuple[OnsetPilot, list[Note]]:
    """With a note on the other kind of onset, if the data leave that open."""
    onset = problem.spec.onset
    assert onset is not None
    _check_constraints(problem, onset)
    contest = Contest(problem, plain)
    rivals = {kind: contest.candidate(OnsetSpec(kind=kind)) for kind in _kinds(problem.spec)}
    own = rivals[onset.kind] if onset.bare else contest.candidate(onset)
    costs = {"smooth": contest.smooth_cost} | {kind: each.cost for kind, each in rivals.items()}
    evidence = {name: _decades(cost, own.cost) for name, cost in costs.items()}
    (other,), notes = set(KINDS) - {onset.kind}, []
    open_ = other in evidence and -OBJECTION < evidence[other] - max(evidence[onset.kind], 0) < OBJECTION
    if open_ and onset.position is None:
        message = (
            f"The data do not rule out {WORDS[other]} instead, near {_places(rivals[other])}. "
            f"The intervals hold only if it is {WORDS[onset.kind]}."
        )
        notes.append(Note(code="onset_rival", message=message))
    if second := own.runner_up:
        form = "δ peaks at the ends of a gap" if second.layout.gapped else "a pole within the continuum"
        message = (
            f"The data also allow {form} instead, near {_places(second)}. --onset-position picks a peak."
        )
        notes.append(Note(code="onset_elsewhere", message=message))
    return onset_pilot(contest, onset, own, evidence), notes


def _places(candidate: Candidate) -> str:
    places = sorted(position_of(candidate.best, index)[0] for index in range(len(candidate.layout.spans)))
    return "ω = " + " and ".join(f"{place:.3g}" for place in places)


def _check_constraints(problem: Problem, onset: OnsetSpec) -> None:
    spec, likelihood, _ = problem
    if (position := onset.position) is None or not spec.constraints:
        return
    outwards = -1 if position < 0 else 1
    first = np.array([position + outwards * _NEXT_TO * likelihood.resolution])
    if forced_zeros(*symmetrised_rows(spec, first)).any():
        message = "lies where a constraint leaves no weight; correct one of the two"
        raise SpecError("onset.position", message)
    if onset.kind == "peak" and likelihood.whole_axis:
        return
    omega = trial_frequencies(spec, likelihood)
    omega = np.append(first, omega[(outwards * omega < 0) | (abs(omega) > abs(position))])
    try:
        feasible(*symmetrised_rows(spec, omega))
    except SpecError as error:
        message = f"leaves no spectrum that meets {error.field}, which needs weight in the gap; correct one"
        raise SpecError("onset.position", message) from None


def suspected(problem: Problem, plain: Pilot) -> tuple[tuple[float, float] | None, list[Note]]:
    """The range that an onset which fits would leave empty, and a note if the data favour one."""
    spec, likelihood, found = problem
    peaks = found.compact
    if peaks.weights[abs(peaks.omega) < _LEAST_GAP * likelihood.resolution].sum() > _NEAR_ZERO * peaks.total:
        return None, []
    contest = Contest(problem, plain)
    kinds = _kinds(spec)
    tried = {kind: contest.candidate(OnsetSpec(kind=kind), quick=True) for kind in kinds}
    odds = {kind: _decades(each.cost, contest.smooth_cost) for kind, each in tried.items()}
    if not (fitting := [kind for kind in kinds if odds[kind] > max(0.0, *odds.values()) - OBJECTION]):
        return None, []
    ends = {-1: limits.MAX_MAGNITUDE, 1: limits.MAX_MAGNITUDE}
    for index, side in enumerate(contest.sides):
        places = [position_of(tried[kind].best, index) for kind in fitting]
        # The limit is the last node that fits, so the true one lies before the next.
        ends[side.direction] = min(
            max(abs(place) + 2 * sd for place, sd in places), side.limit * exp(SPACING)
        )
    gap = -ends[1 if spec.symmetric else -1], ends[1]
    if max(odds.values()) < _FAVOURED:
        return gap, []
    options = ", or ".join(
        f"--onset {kind} for {WORDS[kind]} near {_places(tried[kind])}" for kind in fitting
    )
    message = (
        f"The data favour a sharp onset over a smooth spectrum, by a factor of 10^{max(odds.values()):.0f}. "
        f"This curve rounds it off. If your physics has one, give {options}."
    )
    return gap, [Note(code="onset_favoured", message=message)]
