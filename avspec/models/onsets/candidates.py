"""The fits of one assumption about the onset, with their evidence."""

from math import log
from typing import NamedTuple

from avspec.data.problem import Problem
from avspec.models.onsets.shapes import Layout, beyond_a_gap, on_a_background
from avspec.models.onsets.sight import Side, Sight
from avspec.models.pilot import Pilot
from avspec.models.race import HOPELESS, Fit, evidence_cost, joint_cost, race
from avspec.schema.onset import OnsetSpec

# The families that have no sharp features, with their handicaps. Lines start where the outline has put them,
# which is worth about this much in cost.
_SMOOTH = {"smooth": 0, "mixture": 7}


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
        dropped = min(pilot.costs.values()) + HOPELESS
        costs = [pilot.costs.get(name, dropped) + handicap for name, handicap in _SMOOTH.items()]
        # The pilot's priors are as narrow as the spectrum, and so know where a narrow one lies.
        foreknown = max(1.0, min(side.limit for side in self.sides) / pilot.setting.spread)
        self.smooth_cost = joint_cost(costs) + chi2 + 2 * log(foreknown)

    def candidate(self, onset: OnsetSpec, quick: bool = False) -> Candidate:
        """A fermionic δ peak may border on a gap or stand on a background, whichever the data prefer."""
        layouts, sight, position = [], self.sight, onset.position
        fermionic_pole = onset.kind == "peak" and (sight.two_sided or self.spec.symmetric)
        if not (fermionic_pole and position == 0):
            sides = self.sides if position is None else sight.with_known(self.sides, position)
            layouts.append(beyond_a_gap(sight, sides, onset, quick))
        elsewhere = self.spec.symmetric and position
        if not layouts or (fermionic_pole and not (quick or onset.monotonic or elsewhere)):
            assert self.pilot.outline is not None
            layouts.append(on_a_background(sight, self.pilot.setting, self.pilot.outline, position))
        raced = [race({onset.kind: layout.entrants}, sight.kernel, sight.data) for layout in layouts]
        found = [
            Candidate(layout, fits, evidence_cost(fits, layout.entrants))
            for layout, fits in zip(layouts, raced, strict=True)
        ]
        return min(found, key=lambda each: each.cost)
