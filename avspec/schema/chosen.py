"""The record of what was chosen for the user, and for which problem.

A resolved spec holds its choices, so that it gives the same numbers again. They suit only the data that they
were made for. With this record, other data reopen them, while a value that the user has changed since is
the user's own. The functions here take a spec as a mapping of its keys.
"""

import hashlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np
from pydantic import BaseModel

from avspec.schema.spec_keys import Chosen

CHOICES: tuple[str, ...] = (
    "grid",
    "measure",
    "variance_scale",
    "smoothing",
    "interval_points",
    "ladder",
    "windows",
    "mesh",
)
CHOICES += ("error_floor",)
# All other keys, those of later versions too, make up the problem.
_NOT_THE_PROBLEM = {*CHOICES, "moments", "derived", "sampling", "notes", "name", "tags", "metadata"}
_NOT_THE_PROBLEM |= {"chosen", "pilot", "format_version", "maxent"}
# Hexadecimal digits of a digest; it guards against mistakes, not against intent.
_DIGITS = 16


def values(spec: Mapping[str, Any]) -> dict[str, Any]:
    """The choices that are set, by their dotted keys."""
    found: dict[str, Any] = {}
    for key in CHOICES:
        if isinstance(part := spec.get(key), Mapping | BaseModel):
            found |= {f"{key}.{inner}": value for inner, value in dict(part).items()}
        else:
            found[key] = part
    return {key: value for key, value in found.items() if value is not None}


def record(spec: Mapping[str, Any], keys: Iterable[str]) -> Chosen:
    """Says that the spec's present values of these keys were chosen for its present problem."""
    present = values(spec)
    return Chosen(problem=problem(spec), keys={key: digest(present[key]) for key in keys if key in present})


def untouched(spec: Mapping[str, Any], chosen: Chosen) -> list[str]:
    """The keys that still have the values that were chosen."""
    return [key for key, value in values(spec).items() if chosen.keys.get(key) == digest(value)]


def stated(spec: Mapping[str, Any], key: str) -> dict[str, Any]:
    """The spec with this key, and any below it, marked as the user's own, whatever its value."""
    chosen = spec.get("chosen")
    # `dict` would take the model's field `keys` for a mapping's method.
    chosen = (
        chosen.to_dict()
        if isinstance(chosen, Chosen)
        else dict(chosen)
        if isinstance(chosen, Mapping)
        else {}
    )
    if not isinstance(chosen.get("keys"), Mapping):
        return dict(spec)
    kept = {name: value for name, value in chosen["keys"].items() if not f"{name}.".startswith(f"{key}.")}
    return {**spec, "chosen": chosen | {"keys": kept}}


def problem(spec: Mapping[str, Any]) -> str:
    """A digest of all that the choices depend on."""
    keys = {key: value for key, value in spec.items() if key not in _NOT_THE_PROBLEM}
    return digest(keys | {"variance_scale": spec.get("variance_scale", 1)})


def digest(value: Any) -> str:
    """The same for a value in Python and in JSON, even if a browser has rewritten that."""
    state = hashlib.sha256()
    for piece in _pieces(value):
        state.update(piece)
    return state.hexdigest()[:_DIGITS]


def _pieces(value: Any) -> Iterator[bytes]:
    if isinstance(value, list) and value and isinstance(value[0], Mapping | BaseModel):
        value = dict(enumerate(value))
    if isinstance(value, Mapping | BaseModel):
        for key, entry in sorted(dict(value).items(), key=lambda pair: str(pair[0])):
            if entry is not None:
                yield f"{key}:".encode(errors="replace")
                yield from _pieces(entry)
        return
    try:
        yield (np.asarray(value, float) + 0.0).astype("<f8").tobytes()
    except (TypeError, ValueError, OverflowError):
        yield ascii(value).encode()
