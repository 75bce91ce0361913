"""A member's result as bytes. As on a server, the arrays of its data are left out: members share them."""

import hashlib
import json
import zlib
from typing import Any

import numpy as np
from pydantic_core import to_json

from avspec.base.arrays import Array
from avspec.batch.table import summarize
from avspec.schema.result import ResultDocument
from avspec.schema.spec import Spec

BULKY = ("data", "custom_kernel")
_PLACEHOLDER = "stored"


def _arrays(spec: Spec) -> dict[tuple[str, str], Array]:
    keys = ((part, key, value) for part in BULKY for key, value in getattr(spec, part) or ())
    return {(part, key): value for part, key, value in keys if isinstance(value, np.ndarray)}


def arrays_digest(spec: Spec) -> str:
    state = hashlib.sha256()
    for path, array in _arrays(spec).items():
        state.update(f"{path}{array.shape}".encode())
        state.update(array.tobytes())
    return state.hexdigest()


def stripped(spec: Spec, asked: Spec) -> dict[str, Any]:
    """The JSON form of a spec, with a placeholder for each array that it shares with the one `asked`."""
    document, shared = spec.model_dump(exclude=set(BULKY), exclude_none=True), _arrays(asked)
    for part in BULKY:
        for key, value in getattr(spec, part) or ():
            if isinstance(value, np.ndarray):
                own = shared.get((part, key))
                same = own is value or (own is not None and np.array_equal(own, value))
                value = _PLACEHOLDER if same else value.tolist()
            if value is not None:
                document.setdefault(part, {})[key] = value
    return document


def pack(result: ResultDocument, asked: Spec) -> bytes:
    """A line with what the table needs, then the rest."""
    document = result.model_dump(exclude={"provenance": {"spec"}}, exclude_none=True)
    document["provenance"]["spec"] = stripped(result.provenance.spec, asked)
    head = json.dumps([result.provenance.seed, summarize(result)]).encode()
    return head + b"\n" + zlib.compress(to_json(document), level=1)


def seed_and_summary(content: bytes) -> tuple[int, dict[str, Any]]:
    seed, summary = json.loads(content.partition(b"\n")[0])
    return seed, summary


def unpack(content: bytes, asked: Spec | None = None) -> dict[str, Any]:
    """The result's JSON form. With the spec that was `asked`, it has its data again."""
    document: dict[str, Any] = json.loads(zlib.decompress(content.partition(b"\n")[2]))
    spec = document["provenance"]["spec"]
    for (part, key), array in _arrays(asked).items() if asked else ():
        if spec.get(part, {}).get(key) == _PLACEHOLDER:
            spec[part][key] = array
    return document
