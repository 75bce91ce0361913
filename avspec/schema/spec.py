"""The spec: one model for the library, the command line, REST and the web form."""

import secrets
from collections.abc import Mapping
from typing import Any, Self

from pydantic import ValidationError, model_validator

from avspec.base.errors import SpecError
from avspec.schema.spec_keys import SpecKeys
from avspec.schema.spec_rules import check_consistency
from avspec.schema.upgrading import upgraded


class Spec(SpecKeys):
    """One continuation. Only `kernel`, `beta` and `data` are needed."""

    def __init__(self, /, **keys: Any) -> None:
        try:
            super().__init__(**keys)
        except ValidationError as error:
            raise spec_error(error) from None

    # Or pydantic would call it for a spec inside a result too, and lose all complaints but the first.
    __init__.__pydantic_base_init__ = True  # type: ignore[attr-defined]

    @model_validator(mode="before")
    @classmethod
    def _up_to_date(cls, keys: Any) -> Any:
        return upgraded(keys) if isinstance(keys, Mapping) else keys

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        check_consistency(self)
        return self

    def with_seed(self) -> "Spec":
        """This spec, with a seed drawn if it has none."""
        if self.sampling.seed is not None:
            return self
        sampling = self.sampling.model_copy(update={"seed": secrets.randbits(31)})
        return self.model_copy(update={"sampling": sampling})


def parse_spec(source: Spec | Mapping[str, Any]) -> Spec:
    """Validate a spec, raising a `SpecError` that names the first bad field."""
    try:
        return source if isinstance(source, Spec) else Spec.model_validate(source)
    except ValidationError as error:
        raise spec_error(error) from None


def key_path(location: tuple[int | str, ...]) -> list[int | str]:
    """The place of one of pydantic's complaints, without the names that it gives to a key's alternatives."""
    return [part for part in location if part not in ("bool", "SelfEnergy", "MaxEntModel")]


def spec_error(error: ValidationError) -> SpecError:
    """The first of pydantic's complaints in our own words. A misspelt key comes before what it left unset."""
    first = min(error.errors(), key=lambda entry: entry["type"] != "extra_forbidden")
    cause = first.get("ctx", {}).get("error")
    if isinstance(cause, SpecError):
        return cause
    field = ".".join(map(str, key_path(first["loc"])))
    wording = {"extra_forbidden": "is not a known key; check its spelling", "missing": "is required"}
    return SpecError(field, wording.get(first["type"], first["msg"].removeprefix("Value error, ")))
