"""The fits of one assumption about the onset, with their evidence."""

from math import hypot, log
from typing import NamedTuple

from avspec.data.problem import Problem
from avspec.models.onsets.gaps import beyond_a_gap
from avspec.models.onsets.layout import Layout
from avspec.models.onsets.marginal import position_of
from avspec.models.onsets.poles import on_a_background
from avspec.models.onsets.sight import Side, Sight
from avspec.models.pilot import Pilot
from avspec.models.race import Fit, evidence_cost, joint_cost, race
from avspec.schema.onset import OnsetSpec

# Lines start where the outline has put them, which is worth about this much in cost.
_HANDICAPS = {"mixture": 7}
# In units of T. Fermionic δ peaks that are closer to ω = 0 border on no gap.
_LEAST_GAP = 0.5
# In cost: the lead that overturns the preference for a gap or a background, and that up to which the user
# hears of the other.
_CLEAR, _WORTH_TELLING = 7, 14
# Two fits have the same pole if they agree to this share of its position, beyond their errors.
_SAME_POLE = 0.05


class Candidate(NamedTuple):
    layout: Layout
    fits: list[Fit]
    cost: float
    """−2 ln(evidence)."""
    runner_up: "Candidate | None" = None
    """Another form that fits nearly as well, with its δ peak elsewhere."""

    @property
    def best(self) -> Fit:
        return min(self.fits, key=lambda each: each.cost)


class Contest:
    """Between kinds of onset, and the plain pilot."""

    def __init__(self, problem: Problem, pilot: Pilot) -> None:
        self.spec, self.pilot = problem.spec, pilot
        self.sight = Sight(problem, abs(pilot.setting.edges).max())
        self.sides: list[Side] = self.sight.sides()
        # The pilot's evidence is carried over by way of its own χ², since its data were reduced otherwise.
        chi2 = self.sight.chi2(pilot.setting.omega, pilot.weights)
        costs = [cost + _HANDICAPS.get(name, 0) for name, cost in pilot.costs.items()]
        # Priors that come from the pilot are as narrow as the spectrum, and so know where a narrow one lies.
        self._nearest = min(side.limit for side in self.sides)
        self._foreknown = 2 * log(max(1.0, self._nearest / pilot.setting.spread))
        self.smooth_cost = joint_cost(costs) + chi2 + self._foreknown

    def candidate(self, onset: OnsetSpec, quick: bool = False) -> Candidate:
        """A fermionic δ peak may border on a gap or stand on a background, whichever the data prefer."""
        sight, position, symmetric = self.sight, onset.position, self.spec.symmetric
        pole = onset.kind == "peak" and (sight.two_sided or symmetric)
        # A symmetric spectrum has a single pole only at ω = 0.
        pole = pole and not (quick or onset.monotonic or (symmetric and position))
        found = []
        if not (pole and (position == 0 or self._nearest < _LEAST_GAP * sight.unit)):
            sides = self.sides if position is None else sight.with_known(self.sides, position)
            found.append(self._raced(beyond_a_gap(sight, sides, onset, quick), 0))
        if pole:
            assert self.pilot.outline is not None
            layout = on_a_background(
                sight, self.pilot.setting, self.pilot.outline, 0 if symmetric else position
            )
            found.append(self._raced(layout, self._foreknown))
        return found[0] if len(found) == 1 else self._gap_or_background(*found)

    def _gap_or_background(self, gap: Candidate, background: Candidate) -> Candidate:
        """The gap is preferred, unless it only adds a second δ peak to the same pole."""
        (pole, sd), lead = position_of(background.best, 0), background.cost - gap.cost
        ends = [position_of(gap.best, index) for index in range(len(gap.layout.spans))]
        same = any(
            abs(place - pole) <= _SAME_POLE * abs(pole) + _LEAST_GAP * self.sight.unit + 2 * hypot(sd, own)
            for place, own in ends
        )
        gapped = lead > (_CLEAR if same and (len(ends) > 1 or self.spec.symmetric) else -_CLEAR)
        chosen, other = (gap, background) if gapped else (background, gap)
        close = not same and abs(lead) < _WORTH_TELLING
        return chosen._replace(cost=min(gap.cost, background.cost), runner_up=other if close else None)

    def _raced(self, layout: Layout, handicap: float) -> Candidate:
        fits = race({"onset": layout.entrants}, self.sight.kernel, self.sight.data)
        return Candidate(layout, fits, evidence_cost(fits, layout.entrants) + handicap)
