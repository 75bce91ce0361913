"""What may be asked of a finished result, and the answers. `docs/questions.md` explains them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from avspec.base import limits
from avspec.schema.document import Document, Growing, Note, Vector
from avspec.schema.question_flags import BOUNDS, finite
from avspec.schema.result import Interval, Verdict, Window
from avspec.schema.spec import spec_error
from avspec.schema.spec_keys import Number
from avspec.schema.spec_rules import check_table, check_windows, require

# Less than this lies beyond what the kept spectra resolve, at either end.
_LEAST_SHARE = 1e-4
# An edge where 1% has gathered: far below a band's weight, and above what good data would overlook in a gap.
GAP_SHARE = 0.01


End = Annotated[Number, BeforeValidator(finite)]


class GapQuestion(Document):
    """The gap about a frequency ends where `share` of the whole weight has gathered, on either side."""

    around: Number = 0.0
    share: float = GAP_SHARE


class Factor(Document):
    """c(ω), linear between the points and zero outside them."""

    omega: Vector
    factor: Vector


class Questions(Document):
    """Any number of questions to one result."""

    windows: list[tuple[End, End]] = Field([], max_length=limits.MAX_WINDOWS)
    bounds: bool = Field(False, description=BOUNDS.capitalize())
    quantiles: list[float] = Field(
        [], max_length=limits.MAX_QUESTIONS, description="Shares of the weight, between 0 and 1"
    )
    gaps: list[GapQuestion] = Field([], max_length=limits.MAX_QUESTIONS)
    integrals: list[Factor] = Field([], max_length=limits.MAX_QUESTIONS)

    @model_validator(mode="after")
    def _sensible(self) -> Self:
        check_windows("windows", self.windows)
        require(self.windows or not self.bounds, "bounds", "apply to windows; give some, such as -1:0")
        few = not self.bounds or len(self.windows) <= limits.MAX_QUESTIONS
        require(few, "bounds", f"take at most {limits.MAX_QUESTIONS} windows at once; ask for fewer")
        anything = self.windows or self.quantiles or self.gaps or self.integrals
        require(anything, "", "Nothing was asked; give windows, quantiles, a gap or an integral")
        shares = {f"quantiles.{index}": share for index, share in enumerate(self.quantiles)}
        shares |= {f"gaps.{index}.share": gap.share for index, gap in enumerate(self.gaps)}
        for field, share in shares.items():
            message = (
                f"must be a share from {_LEAST_SHARE:g} to {1 - _LEAST_SHARE:g}, such as 0.05; not {share:g}"
            )
            require(_LEAST_SHARE <= share <= 1 - _LEAST_SHARE, field, message)
        for index, each in enumerate(self.integrals):
            check_table(f"integrals.{index}", each.omega, each.factor)
        return self


def parse_questions(keys: Mapping[str, Any]) -> Questions:
    try:
        return Questions.model_validate(keys)
    except ValidationError as error:
        raise spec_error(error) from None


class Bounds(Growing):
    """The least and the most weight in a window, among all non-negative spectra with at most this χ²."""

    from_: float = Field(alias="from")
    to: float
    least: float
    most: float | None = Field(None, description="Left out if the data set no limit")
    chi2: float


class Quantile(Interval):
    """The frequency below which this share of the weight lies."""

    share: float


class Gap(Growing):
    """An edge is left out if its side has too little weight, and the width then too."""

    around: float
    share: float
    lower: Interval | None = None
    upper: Interval | None = None
    width: Interval | None = None
    established: bool = Field(description="Whether the spectrum is far lower between the edges than beyond")


class Answers(Growing):
    """In the order of the questions. The verdict is the result's, and holds for them as well."""

    windows: list[Window]
    bounds: list[Bounds]
    quantiles: list[Quantile]
    gaps: list[Gap]
    integrals: list[Interval]
    notes: list[Note]
    verdict: Verdict
