"""The fits of one assumption about the onset, with their evidence."""

from math import log
from typing import NamedTuple

from avspec.data.problem import Problem
from avspec.models.onsets.gaps import beyond_a_gap
from avspec.models.onsets.layout import Layout
from avspec.models.onsets.poles import on_a_background
from avspec.models.onsets.sight import Side, Sight
from avspec.models.pilot import Pilot
from avspec.models.race import Fit, evidence_cost, joint_cost, race
from avspec.schema.onset import OnsetSpec

# Lines start where the outline has put them, which is worth about this much in cost.
_HANDICAPS = {"mixture": 7}
# In units of T. Fermionic δ peaks that are closer to ω = 0 border on no gap.
_LEAST_GAP = 0.5
# In cost. A gap with two δ peaks claims far more than a pole on a background, so it must win by this much.
_FOR_A_GAP = 7


class Candidate(NamedTuple):
    layout: Layout
    fits: list[Fit]
    cost: float
    """−2 ln(evidence)."""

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
        chosen = min(found, key=lambda each: each.cost + _FOR_A_GAP * each.layout.gapped)
        return chosen._replace(cost=min(each.cost for each in found))

    def _raced(self, layout: Layout, handicap: float) -> Candidate:
        fits = race({"onset": layout.entrants}, self.sight.kernel, self.sight.data)
        return Candidate(layout, fits, evidence_cost(fits, layout.entrants) + handicap)
