"""The formats of specs and results, in their JSON form. Clients use this without numpy.

Readers of format 1 refuse keys that they do not know, so its keys are frozen here, and such readers get no
others. Later readers pass over unknown keys, so a new key needs no new format.
"""

import json
from collections.abc import Mapping
from typing import Any

from avspec.base import limits

FORMAT_VERSION = 2
HEADER = "Avspec-Format"
"""Of a request: the newest format that the client reads. Without it, that is 1."""

DEFAULT_MODEL_KEYS = ("grid.values", "grid.width", "grid.density")
"""If one of these was chosen, the default model was drawn from the data."""

Keys = Mapping[str, "Keys | None"]


def _keys(names: str, **nested: Keys) -> Keys:
    return {name: nested.get(name) for name in names.split()}


_NOTE = _keys("code message level")
_GRID = _keys("density width center points omega values")
_CHI2 = _keys("mean sd nnls of_average points histogram", histogram=_keys("edges density"))
_SPEC_1 = _keys(
    "kernel beta data grid measure variance_scale constraints custom_kernel smoothing interval_points ladder "
    "windows moments mesh derived sampling normalization symmetric self_energy notes name tags metadata",
    data=_keys("axis values imag errors imag_errors covariance bins imag_bins signs rebin"),
    grid=_GRID,
    measure=_GRID,
    constraints=_keys("value moment omega factor"),
    custom_kernel=_keys("omega widths matrix"),
    sampling=_keys("method chains seed tolerance steps max_seconds"),
    self_energy=_keys("constant"),
    notes=_NOTE,
)
_RESULT_1 = _keys(
    "format_version omega widths spectrum mc_error default_model windows moments chi2 fit diagnostics ladder "
    "verdict notes self_energy derived provenance",
    windows=_keys("mean sd low high from to"),
    moments=_keys("mean sd low high order"),
    chi2=_CHI2,
    fit=_keys("axis data errors values residuals imag_data imag_errors imag imag_residuals"),
    diagnostics=_keys("rhat ess converged steps warmup_steps chains step_size relative_error"),
    ladder=_keys("points omega spectrum chi2 converged", chi2=_CHI2),
    verdict=_keys("level reasons", reasons=_NOTE),
    notes=_NOTE,
    self_energy=_keys(
        "constant constant_sd real imag quasiparticle_weight", quasiparticle_weight=_keys("mean sd low high")
    ),
    derived=_keys("green_real green_imag susceptibility structure_factor"),
    provenance=_keys(
        "spec data_sha256 seed chain_seeds steps versions cpu hosts ranks started finished seconds"
    ),
)
_KERNELS_1 = _keys(
    "fermion_matsubara fermion_tau fermion_legendre boson_matsubara boson_tau boson_legendre "
    "zero_temperature custom"
)

# Later keys of a spec that do not change what is computed.
_BOOKKEEPING = ("format_version", "chosen")
# Later keys that only say how to treat the data, so that format 1 can still express the result. Any other
# later key, if it is set, is beyond format 1.
_OF_THE_DATA = ("cell_width", "constant", "constant_sd", "errors_estimated", "error_floor", "pilot")
# Without these, a version of format 1 still answers the same question.
_DISPENSABLE = {"errors_estimated", "pilot"}
STOWED = "stowed_keys"
"""The code of the notes that carry later keys through format 1. Their messages, joined, are JSON."""


def lasting(spec: Mapping[str, Any]) -> dict[str, Any]:
    """A spec as every version writes it, for hashes that are stored. Later keys must default to None."""
    return {"variance_scale": 1.0} | {key: value for key, value in spec.items() if key not in _BOOKKEEPING}


def spec_in_format(spec: Mapping[str, Any], version: int, stow: bool = True) -> Mapping[str, Any]:
    """For a reader of this format. What format 1 cannot express stays as it is."""
    return (_spec_1(spec, stow) if version == 1 else None) or spec


def result_in_format(result: Mapping[str, Any], version: int) -> Mapping[str, Any]:
    """As `spec_in_format`. Format 1 can express a result if it can express its spec."""
    if version > 1 or result["format_version"] == 1:
        return result
    if (spec := _spec_1(result["provenance"]["spec"], stow=True)) is None:
        return result
    old: dict[str, Any] = _only(result, _RESULT_1) | {"format_version": 1}
    old["provenance"]["spec"] = spec
    return old


def _spec_1(spec: Mapping[str, Any], stow: bool) -> dict[str, Any] | None:
    plain = {key: value for key, value in lasting(spec).items() if key not in _OF_THE_DATA}
    if spec.get("kernel") not in _KERNELS_1 or _has_more(plain, _SPEC_1) or _holds_matrices(spec["data"]):
        return None
    old: dict[str, Any] = _only(plain, _SPEC_1)
    stowed = {key: spec[key] for key in _OF_THE_DATA if spec.get(key) is not None}
    needed = stowed.keys() - _DISPENSABLE
    if spec.get("grid") is None and is_one(spec.get("variance_scale")):
        stowed["variance_scale"] = 1
    if any(key in (spec.get("chosen") or {}).get("keys", ()) for key in DEFAULT_MODEL_KEYS):
        stowed["chosen"] = spec["chosen"]
    if stow and stowed:
        # A version that cannot unpack keys of the data would run another problem, and must say so.
        text, size = json.dumps(stowed, separators=(",", ":")), limits.MAX_NOTE_LENGTH
        notes = [
            {"code": STOWED, "message": text[start : start + size], "level": "unreliable" if needed else "ok"}
            for start in range(0, len(text), size)
        ]
        old["notes"] = [*old["notes"][: max(limits.MAX_NOTES - len(notes), 0)], *notes]
    return old


def _holds_matrices(data: Mapping[str, Any]) -> bool:
    point = data["bins"][0][0] if "bins" in data else data.get("values", [0])[0]
    return isinstance(point, list)


def _only(part: Any, keys: Keys | None) -> Any:
    if keys is None or not isinstance(part, Mapping | list):
        return part
    if isinstance(part, list):
        return [_only(entry, keys) for entry in part]
    return {key: _only(part[key], inner) for key, inner in keys.items() if key in part}


def _has_more(part: Any, keys: Keys | None) -> bool:
    if keys is None or not isinstance(part, Mapping | list):
        return False
    if isinstance(part, list):
        return any(_has_more(entry, keys) for entry in part)
    return any(
        key not in keys or _has_more(value, keys[key]) for key, value in part.items() if value is not None
    )


def for_any_server(spec: Any) -> Any:
    """Without its format, which a server of format 1 would refuse, where that cannot change its meaning."""
    if not isinstance(spec, Mapping) or spec.get("format_version") != FORMAT_VERSION:
        return spec
    if is_one(spec.get("variance_scale")) or "chosen" in spec:
        return spec
    return {key: value for key, value in spec.items() if key != "format_version"}


def is_one(value: object) -> bool:
    return isinstance(value, int | float) and value == 1
