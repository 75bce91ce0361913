"""A member's result as bytes: a line with what the table needs, and then the result without its data."""

import json
from typing import Any

from avspec.batch import stripping
from avspec.batch.table import summarize
from avspec.schema.result import ResultDocument
from avspec.schema.spec import Spec


def pack(result: ResultDocument, asked: Spec) -> bytes:
    head = json.dumps([result.provenance.seed, summarize(result)]).encode()
    return head + b"\n" + stripping.pack_result(result, stripping.arrays_of(asked))


def seed_and_summary(content: bytes) -> tuple[int, dict[str, Any]]:
    seed, summary = json.loads(content.partition(b"\n")[0])
    return seed, summary


def unpack(content: bytes, asked: Spec | None = None) -> dict[str, Any]:
    """The result's JSON form. With the spec that was `asked`, it has its data again."""
    document = stripping.unpack_result(content.partition(b"\n")[2])
    if asked:
        provenance = document["provenance"]
        provenance["spec"] = stripping.restore(provenance["spec"], stripping.arrays_of(asked))
    return document
