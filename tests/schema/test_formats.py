"""How specs and results grow: old readers get only what they know, and new ones pass over the rest."""

import json
from typing import get_args

import pytest
from pydantic import BaseModel

import avspec
from avspec.schema import formats
from tests.problems import GRID, codes, synthetic


@pytest.fixture(scope="module")
def document():
    return json.loads(json.dumps(avspec.solve(synthetic(grid=GRID, windows=[[0, 1]])).to_dict()))


def grown(document, **spec_keys):
    """As a later version might write it."""
    provenance = document["provenance"] | {"spec": document["provenance"]["spec"] | spec_keys, "gpu": "none"}
    windows = [window | {"skewness": [[1]]} for window in document["windows"]]
    return document | {"outlook": {"low": [0]}, "windows": windows, "provenance": provenance}


def load(document, tmp_path):
    (tmp_path / "r.json").write_text(json.dumps(document))
    return avspec.Result.load(tmp_path / "r.json")


def test_format_1_drops_later_keys_at_every_depth_and_nothing_else(document):
    old = formats.result_in_format(grown(document), 1)
    spec = formats.lasting(document["provenance"]["spec"])
    first = {key: value for key, value in document.items() if key not in ("band", "peaks", "draws")}
    assert old == first | {"format_version": 1, "provenance": document["provenance"] | {"spec": spec}}


@pytest.mark.parametrize(
    "keys", [{"onset": "edge"}, {"kernel": "boson_tau_full"}, {"sampling": {"seed": 1, "tempering": 2}}]
)
def test_a_job_that_format_1_cannot_express_is_not_passed_off_as_one(document, keys):
    later = grown(document, **keys)
    assert formats.result_in_format(later, 1) == later


def test_later_keys_of_a_result_are_passed_over(document, tmp_path):
    assert load(grown(document), tmp_path) == load(document, tmp_path)


def test_a_spec_with_later_keys_is_read_but_does_not_pass_for_the_same_run(document, tmp_path):
    result = load(grown(document, horizon="near", grid=GRID | {"knee": 1}), tmp_path)
    assert result.spectrum.tolist() == document["spectrum"] and result.verdict.level == "ok"
    again = avspec.solve(result.provenance.spec)
    assert "later_keys" in codes(again) and "grid.knee" in again.verdict.reasons[0].message


@pytest.mark.parametrize(
    ("changes", "cause"), [({"format_version": 3}, "later avspec wrote"), ({"omega": 1}, "omega")]
)
def test_a_result_that_cannot_be_read_names_the_cause(document, tmp_path, changes, cause):
    with pytest.raises(avspec.SpecError, match=cause):
        load(document | changes, tmp_path)


def later_defaults(model, keys):
    for name, field in model.model_fields.items():
        if name not in keys:
            yield name, field.default
        elif keys[name]:
            for inner in (field.annotation, *get_args(field.annotation)):
                if isinstance(inner, type) and issubclass(inner, BaseModel):
                    yield from later_defaults(inner, keys[name])


def test_later_keys_of_a_spec_default_to_none_so_that_stored_fingerprints_hold():
    defaults = dict(later_defaults(avspec.Spec, formats._SPEC_1))
    assert [name for name, default in defaults.items() if default is not None] == ["format_version"]
