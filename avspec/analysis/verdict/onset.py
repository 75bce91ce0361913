"""Whether the data bear out the onset that was assumed."""

from collections.abc import Iterator

from avspec.analysis.verdict.evidence import Evidence
from avspec.schema.document import Note
from avspec.schema.onset import Onset, OnsetSpec
from avspec.schema.onset_terms import KINDS, OBJECTION, WORDS

# In decades of evidence: beyond all that the priors of the models could make of it.
_REFUTED = 4.0
# An interval that reaches to within this share of its upper end from zero has merely stopped there.
_CLOSED = 0.15


def check(evidence: Evidence) -> Iterator[Note]:
    assumed, fit = evidence.spec.onset, evidence.spec.onset_fit
    if assumed is None or fit is None:
        return
    yield from _rivals(assumed, fit.found)
    ends = [sorted(map(abs, (each.position.low, each.position.high))) for each in fit.found.beginnings]
    if fit.found.gapped and any(near < _CLOSED * far for near, far in ends):
        yield Note(
            code="onset_at_zero",
            level="caution",
            message="The onset's interval reaches nearly to ω = 0, so the data establish no gap, and its "
            "position is only an upper bound. Leave out --onset, or give data at a lower temperature.",
        )


def _rivals(assumed: OnsetSpec, found: Onset) -> Iterator[Note]:
    odds = found.evidence
    best = max(odds, key=lambda name: odds[name], default=assumed.kind)
    if odds.get(best, 0.0) < OBJECTION:
        return
    # The least change that leaves the data no objection.
    if odds[best] - odds.get(assumed.kind, 0.0) < OBJECTION:
        flags = {
            "--onset-position": assumed.position,
            "--onset-exponent": assumed.exponent,
            "--monotonic": assumed.monotonic,
        }
        stated = " and ".join(flag for flag, value in flags.items() if value is not None)
        best, remedy = assumed.kind, f"Check {stated}, or leave that out."
        preferred = f"{WORDS[best]} that is left free over the one that you stated"
    else:
        preferred = f"{WORDS.get(best, best)} over {WORDS[assumed.kind]}"
        remedy = f"Give --onset {best}." if best in KINDS else "Leave out --onset."
    yield Note(
        code="onset_disfavoured",
        level="unreliable" if max(odds.values()) > _REFUTED else "caution",
        message=f"The data prefer {preferred}, by a factor of 10^{odds[best]:.1f}, so the onset's intervals "
        f"can miss. {remedy}",
    )
