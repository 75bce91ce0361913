"""The kinds of onset, and when the data decide between them. A client uses this without numpy."""

from typing import Literal

OnsetKind = Literal["edge", "peak"]
KINDS: tuple[OnsetKind, ...] = ("edge", "peak")
WORDS = {"smooth": "a smooth spectrum", "edge": "an edge", "peak": "a δ peak"}
# In decades of evidence, the lead at which the data object. `benchmarks/onsets.py` counts the false alarms.
OBJECTION = 1.5
