"""Specs and results without their data arrays, which jobs share. Servers store this form."""

import hashlib
import json
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np
from pydantic_core import to_json

from avspec.base.arrays import Array
from avspec.schema.result import ResultDocument
from avspec.schema.spec import Spec

Arrays = Mapping[str, Array]
"""By their path in the spec, such as `data.axis`."""

BULKY = ("data", "custom_kernel")
_PLACEHOLDER = "stored"


def arrays_of(spec: Spec) -> Arrays:
    return {
        f"{part}.{key}": value
        for part in BULKY
        for key, value in getattr(spec, part) or ()
        if isinstance(value, np.ndarray)
    }


def strip(spec: Spec, arrays: Arrays) -> dict[str, Any]:
    """The JSON form of a spec, with a placeholder for each of its arrays that `arrays` holds."""
    document = spec.model_dump(exclude=set(BULKY), exclude_none=True)
    for part in BULKY:
        for key, value in getattr(spec, part) or ():
            if isinstance(value, np.ndarray):
                stored = arrays.get(f"{part}.{key}")
                same = stored is value or (stored is not None and np.array_equal(stored, value))
                document.setdefault(part, {})[key] = _PLACEHOLDER if same else value.tolist()
            elif value is not None:
                document.setdefault(part, {})[key] = value
    return document


def restore(document: Mapping[str, Any], arrays: Arrays) -> dict[str, Any]:
    """The inverse of `strip`, ready to be validated."""
    return dict(document) | {
        part: {
            key: arrays[f"{part}.{key}"] if value == _PLACEHOLDER else value
            for key, value in document[part].items()
        }
        for part in BULKY
        if part in document
    }


def digest(arrays: Arrays) -> str:
    state = hashlib.sha256()
    for path, array in sorted(arrays.items()):
        state.update(f"{path}{array.shape}".encode())
        state.update(array.tobytes())
    return state.hexdigest()


def pack_result(result: ResultDocument, arrays: Arrays) -> bytes:
    document = result.model_dump(exclude={"provenance": {"spec"}}, exclude_none=True)
    document["provenance"]["spec"] = strip(result.provenance.spec, arrays)
    return zlib.compress(to_json(document), level=1)


def unpack_result(content: bytes) -> dict[str, Any]:
    """The result's JSON form, its spec still stripped."""
    document: dict[str, Any] = json.loads(zlib.decompress(content))
    return document
