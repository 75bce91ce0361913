"""Keeping track of which keys of a spec are the user's, and making the others anew for another problem."""

from typing import Any

from avspec.schema import chosen
from avspec.schema.document import without_notes
from avspec.schema.spec import Spec, parse_spec
from avspec.schema.spec_keys import OpenScale


def reopened(spec: Spec) -> Spec:
    """Without the choices that were made for other data, and without the notes that told of them."""
    if (before := spec.chosen) is None:
        return spec.model_copy(update={"pilot": None})
    keys: dict[str, Any] = dict(spec)
    ours = chosen.untouched(keys, before)
    gridless = spec.grid is None and spec.custom_kernel is None
    if gridless or before.problem != chosen.problem(keys):
        for section, _, inner in (key.partition(".") for key in ours):
            keys[section] = keys[section].model_copy(update={inner: None}) if inner else None
        # An empty grid asks for the paper's recipe, and none at all for the automatic mode.
        if before.pilot and keys["grid"] is not None and not keys["grid"].to_dict():
            keys["grid"] = None
        ours = []
    now = before.model_copy(update={"keys": {key: before.keys[key] for key in ours}})
    outdated = {
        "default_model_from_data": before.default_model and not now.default_model,
        **dict.fromkeys(("onset_favoured", "onset_rival", "onset_elsewhere"), not now.pilot),
        "errors_scaled": "variance_scale" not in now.keys,
        "error_floor": "error_floor" not in now.keys,
    }
    if not now.pilot:
        keys["pilot"] = None
    elif keys["pilot"] is not None and ("grid.points" not in ours or keys["measure"] is not None):
        # Whoever sets N or a measure wants that average as it is.
        keys["pilot"] = keys["pilot"].model_copy(update={"pull": None})
    notes = without_notes(spec.notes, [code for code in outdated if outdated[code]])
    return parse_spec(keys | {"notes": notes, "chosen": now if ours else None})


def recorded(asked: Spec, resolved: Spec) -> Spec:
    """The resolved spec, with the record of all that the user did not ask for. `asked` is `reopened`."""
    given = {key: chosen.digest(value) for key, value in chosen.values(dict(asked)).items()}
    if isinstance(asked.variance_scale, OpenScale):
        del given["variance_scale"]
    if "grid.values" in given:
        given["grid.density"] = chosen.digest("tabulated")
    earlier = asked.chosen.keys if asked.chosen else {}
    keys = [
        key
        for key, value in chosen.values(dict(resolved)).items()
        if key in earlier or given.get(key) != chosen.digest(value)
    ]
    return resolved.model_copy(update={"chosen": chosen.record(dict(resolved), keys)})
