"""Questions as they are typed: the flags of `avspec ask`, which are also the parameters of its REST route.

It needs nothing beyond the standard library, so that a job is asked without numpy.
"""

import math
from collections.abc import Mapping
from typing import Any

from avspec.base import limits
from avspec.base.errors import SpecError

FLAGS = {
    "windows": ("FROM:TO,…", "ranges whose weight is wanted; an end that is left out is infinite"),
    "quantiles": ("SHARE,…", "the frequencies below which these shares of the weight lie, such as 0.5"),
    "gap": ("OMEGA", "the edges of the gap around this frequency"),
    "gap-share": ("SHARE", "the share of the weight that marks an edge of the gap (default: 0.01)"),
}
"""The placeholder and the help of each."""
BOUNDS = "also the least and the most weight in each window that any non-negative spectrum can have"


def typed_questions(texts: Mapping[str, str | None], bounds: bool) -> dict[str, Any]:
    """The JSON form of the questions. What is wrong beyond their spelling is left to its validation."""
    items = {
        name: [item.strip() for item in (texts.get(name) or "").split(",") if item.strip()] for name in FLAGS
    }
    windows = []
    for item in items["windows"]:
        start, colon, end = (part.strip() for part in item.partition(":"))
        if not colon or ":" in end:
            raise SpecError("windows", f"must be ranges such as -1:0,0:2.5 or :0, not {item[:40]!r}")
        windows.append([_number("windows", start or "-inf"), _number("windows", end or "inf")])
    gap = {
        key: _number(name, text)
        for key, name in (("around", "gap"), ("share", "gap-share"))
        if (text := texts.get(name))
    }
    quantiles = [_number("quantiles", item) for item in items["quantiles"]]
    return {"windows": windows, "bounds": bounds, "quantiles": quantiles, "gaps": [gap] if gap else []}


def _number(name: str, text: str) -> float:
    """A share may be a percentage."""
    percent = text.strip().endswith("%") and name in ("quantiles", "gap-share")
    try:
        number = float(text.replace("−", "-").strip().removesuffix("%" * percent)) / (100 if percent else 1)
    except ValueError:
        number = math.nan
    if math.isnan(number):
        raise SpecError(name, f"must be a number, not {text[:40]!r}")
    return float(finite(number))


def finite(number: Any) -> Any:
    """JSON has no infinity, so an open end stands as the largest number that a spec takes."""
    if isinstance(number, float) and abs(number) > limits.MAX_MAGNITUDE:
        return math.copysign(limits.MAX_MAGNITUDE, number)
    return number
