"""ComCTQMC's `params.obs.json` with `params.err.json`, and the `sig.dat` that ComDMFT makes of it.

`partition/self-energy/ENTRY` has a `function` of n = 0, 1, … and its `moments`. The file does not state β.
"""

import re
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base import limits
from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.readers.codes import matrices
from avspec.readers.codes.producer import Dataset, Json, Producer
from avspec.readers.formats.table import lines_above
from avspec.readers.formats.text import Scan
from avspec.readers.series import Findings, Header, Series, Table

_GREEN = Header(domain="matsubara", statistics="fermion")
_SIGMA, _CHI = replace(_GREEN, self_energy=True), replace(_GREEN, statistics="boson")
_FUNCTIONS = {
    "self-energy": _SIGMA,
    "green": _GREEN,
    "susceptibility": _CHI,
    "self-energy-dyson": _SIGMA,
    "occupation-susceptibility-bulla": _CHI,
    "occupation-susceptibility-direct": _CHI,
}
_MAIN = ("self-energy", "green", "susceptibility")
# The solver writes twice the jackknife's error.
_STATED_ERRORS = 2
# A tail follows its formula to the ten digits that are printed, and measured points miss it by far more.
_SAME_AS_TAIL = 3e-9
# Two points fix the formula, and the others confirm it.
_FEWEST_IN_A_TAIL = 5
# The tail gives β to about eight digits, and a typed one has fewer than this.
_BETA_DIGITS = 7
_COLUMN = re.compile(r"(re|im)[\W_]{0,3}sig[_ ]?\{(-?\d{1,6})\W{1,3}(\d{1,6})\}")


def _at(tree: Any, *keys: str) -> Any:
    for key in keys:
        tree = tree.get(key) if isinstance(tree, dict) else None
    return tree


def _datasets(document: Json, errors: Json | None) -> dict[str, Dataset]:
    """Worm spaces stand beside `partition`. Early versions have its content at the top."""
    datasets = {}
    for space in ((), *((key,) for key in document)):
        for name, header in _FUNCTIONS.items():
            entries = _at(document, *space, name)
            if (
                isinstance(entries, dict)
                and entries
                and all(_at(each, "function") for each in entries.values())
            ):
                datasets["/".join((*space, name))] = Dataset(
                    partial(_read, document, errors, space, name),
                    partial(replace, header),
                    secondary=space not in ((), ("partition",)) or name not in _MAIN,
                )
    return datasets


def _is_finite(number: Any) -> bool:
    return type(number) in (int, float) and abs(number) <= limits.MAX_MAGNITUDE


def _vector(stored: Any, path: str, option: str = "file") -> NDArray[Any]:
    """A list of numbers, or two of them under `real` and `imag`."""
    parts: list[Any] = [stored.get("real"), stored.get("imag")] if isinstance(stored, dict) else [stored]
    alike = all(isinstance(part, list) and 0 < len(part) == len(parts[0]) for part in parts)
    if not (alike and all(_is_finite(number) for part in parts for number in part)):
        raise SpecError(
            option, f"{path[:200]!r} must hold finite numbers, as many real as imaginary; write it again"
        )
    real, *imag = np.array(parts, dtype=float)
    return np.asarray(real + 1j * imag[0] if imag else real)


def _entry(tree: Json, keys: tuple[str, ...], option: str = "file") -> NDArray[Any] | None:
    stored = _at(tree, *keys)
    return None if stored is None else _vector(stored, "/".join(keys), option)


def _main_space(document: Json) -> Json:
    return document["partition"] if isinstance(document.get("partition"), dict) else document


def _read(
    document: Json, errors: Json | None, space: tuple[str, ...], name: str, findings: Findings
) -> list[Series]:
    findings.format, blocks, others = "ComCTQMC JSON", [], {}
    entries = _at(document, *space, name)
    functions = {key: _vector(entry["function"], f"{name}/{key}") for key, entry in entries.items()}
    if _FUNCTIONS[name] is not _CHI and all((each.imag >= 0).all() for each in functions.values()):
        raise SpecError("file", "looks like ComCTQMC's errors; give params.obs.json, and this with --errors")
    beta, start = _tail(_main_space(document))
    if beta is not None:
        findings.note(
            "axis_from_tail", "The frequencies follow from the formula that continues the file's Σ."
        )
    for key, values in functions.items():
        if _is_off_diagonal(document, name, key):
            others[key] = abs(values).max()
            continue
        # Only these two are continued beyond the measured frequencies by that tail.
        glued = name in ("self-energy", "green") and space in ((), ("partition",))
        block = _series(key, values, replace(_FUNCTIONS[name], formula_from=start if glued else None), beta)
        header = block.header
        moments = _entry(document, (*space, name, key, "moments"))
        if header.self_energy and moments is not None and moments.size > 1:
            constant, weight = moments[:2].real.tolist()
            block = replace(
                block, header=replace(header, constant=constant, weight=weight if weight > 0 else None)
            )
        blocks.append(
            block if errors is None else _with_errors(block, errors, (*space, name, key, "function"))
        )
    if any(others.values()):
        findings.note(
            "off_diagonal",
            f"The off-diagonal entries {listing(list(others))} reach {max(others.values()):.2g}. They are "
            "left out. To continue them too, save the block as an array and give --matrix.",
        )
    if errors is not None:
        findings.note("errors_halved", "ComCTQMC states two standard deviations, so its errors were halved.")
    return blocks


def _series(name: str, values: NDArray[Any], header: Header, beta: float | None) -> Series:
    axis, imag = np.arange(float(values.size)), values.imag if np.iscomplexobj(values) else None
    if beta is not None:
        axis = (2 * axis + (header.statistics == "fermion")) * np.pi / beta
    header = replace(header, axis_is_value=beta is not None)
    return Series(name, axis, header, beta is not None, values=values.real, imag=imag)


def _is_off_diagonal(document: Json, name: str, key: str) -> bool:
    """The entries have the user's names, but G falls as 1/iωn only on the diagonal."""
    if _FUNCTIONS[name] is _CHI:
        return name != "susceptibility" and len(set(key.split("_"))) > 1
    moments = _entry(_main_space(document), ("green", key, "moments"))
    return moments is not None and round(abs(moments[0])) == 0


def _tail(space: Json) -> tuple[float | None, float | None]:
    """β, and the frequency from which on Σ is the formula Σ∞ + weight / (iωn − a − b/iωn)."""
    entries = space.get("self-energy")
    for key in entries if isinstance(entries, dict) else ():
        values, moments = (_entry(space, ("self-energy", key, part)) for part in ("function", "moments"))
        if values is None or moments is None or moments.size < 2 or values.size <= _FEWEST_IN_A_TAIL:
            continue
        odd = 2.0 * np.arange(values.size) + 1
        # This is odd² π/β + b β/π, a straight line in odd².
        line = odd * (moments[1] / (values - moments[0])).imag
        first = -_FEWEST_IN_A_TAIL
        slope = (line[-1] - line[first]) / (odd[-1] ** 2 - odd[first] ** 2)
        # Rounding weighs more on the slope between neighbours, the further out they are.
        steps = np.diff(line) / np.diff(odd**2)
        follows = np.append(abs(steps - slope) < _SAME_AS_TAIL * odd[1:] * slope, True)
        start = matrices.formula_start(odd, follows, _FEWEST_IN_A_TAIL)
        if start is not None and 1 / limits.MAX_MAGNITUDE < slope < limits.MAX_MAGNITUDE:
            slope = (line[-1] - line[int(start) // 2]) / (odd[-1] ** 2 - start**2)
            beta = float(f"{np.pi / slope:.{_BETA_DIGITS}g}")
            return beta, start * np.pi / beta
    return None, None


def _with_errors(block: Series, errors: Json, keys: tuple[str, ...]) -> Series:
    """The errors may stop with the measured frequencies, and the block then does too."""
    stated = _entry(errors, keys, "errors")
    if stated is None or stated.size > block.axis.size or (np.minimum(stated.real, stated.imag) < 0).any():
        raise SpecError(
            "errors", f"has no errors for {'/'.join(keys)[:200]!r}; give the params.err.json of the same run"
        )
    stated = stated / _STATED_ERRORS
    imag_errors = stated.imag if np.iscomplexobj(stated) and block.imag is not None else None
    return replace(block.take(np.arange(stated.size)), errors=stated.real, imag_errors=imag_errors)


def _blocks(found: Scan, table: Table, findings: Findings) -> list[Series] | None:
    """The header is `# omega(eV)  Re Sig_{1,1}(eV)  Im Sig_{1,1}(eV) …`, by impurity and orbital."""
    named = [match for line in lines_above(found) for match in _COLUMN.findall(line.lower())]
    numbers, names = table.numbers, [f"{impurity}:{orbital}" for _, impurity, orbital in named[::2]]
    parts = [part for part, _, _ in named]
    if not named or parts != ["re", "im"] * len(names) or numbers.shape[1] != len(named) + 1:
        return None
    findings.format, header = "ComDMFT", replace(_SIGMA, axis_is_value=True)
    return [
        Series(name, numbers[:, 0], header, values=numbers[:, 2 * side + 1], imag=numbers[:, 2 * side + 2])
        for side, name in enumerate(names)
    ]


PRODUCER = Producer(blocks=_blocks, document=_datasets)
