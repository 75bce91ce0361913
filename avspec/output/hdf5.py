"""A result as HDF5, with the tree of its JSON form."""

import io
import json
from collections.abc import Mapping
from typing import Any

import h5py
import numpy as np

from avspec.output.findings import CONTINUUM_ALONE
from avspec.physics.conventions import convention
from avspec.schema.result import ResultDocument

# Lists that become groups whatever they hold: there may be no peak, and blocks differ in size.
_RAGGED = ("peaks", "blocks")


def render(result: ResultDocument, format: str) -> bytes:
    document = result.to_dict()
    specs = [document["provenance"]["spec"], *([document["matrix"]["trace"]] if result.matrix else [])]
    for spec in specs:
        # The user's keys may hold a slash, which HDF5 would take for a path.
        spec["metadata"] = json.dumps(spec["metadata"], ensure_ascii=False)
    buffer = io.BytesIO()
    with h5py.File(buffer, "w", track_order=True) as root:
        root.attrs["convention"] = convention(result.provenance.spec).formula
        if result.matrix:
            root.attrs["matrix"] = "Outside the groups called matrix, all is of the trace."
        if result.onset and result.onset.weight:
            root.attrs["continuum"] = CONTINUUM_ALONE
        _store(root, document)
    return buffer.getvalue()


def _store(group: Any, entries: Mapping[str, Any]) -> None:
    """The tree of the JSON form. A list of objects becomes the groups 0, 1, …"""
    for key, value in entries.items():
        # Other empty lists are empty data sets, as they were in the first release.
        if key in _RAGGED or (isinstance(value, list) and value and isinstance(value[0], dict)):
            value = {str(index): entry for index, entry in enumerate(value)}
        if isinstance(value, dict):
            _store(group.create_group(key, track_order=True), value)
        elif key == "chain_seeds":
            # numpy would round a mixture of signed and unsigned 64-bit integers to floats.
            group[key] = np.array(value, dtype=np.uint64)
        elif key == "outside_band":
            # Two columns even if there is no row.
            group[key] = np.reshape(value, (-1, 2))
        else:
            group[key] = value
