"""w2dynamics' HDF5: `dmft-007/ineq-001/siw/value` is band × spin × frequency, and `siw-full` the matrix.

Files of version 1 have no groups for the impurities, but one more dimension in front.
"""

import math
import re
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from avspec.base import limits
from avspec.base.arrays import Array
from avspec.base.errors import SpecError
from avspec.readers.codes import matrices
from avspec.readers.codes.producer import Dataset, Producer
from avspec.readers.formats.archives import Archive
from avspec.readers.series import Findings, Header, Matrices, Series

_MATSUBARA = Header(domain="matsubara", statistics="fermion", axis_is_value=True)
_QUANTITIES = {
    "siw": replace(_MATSUBARA, self_energy=True),
    "gtau": replace(_MATSUBARA, domain="tau", cells="centers"),
    "giw": _MATSUBARA,
    "gleg": replace(_MATSUBARA, domain="legendre"),
    "ntau-n0": replace(_MATSUBARA, domain="tau", statistics="boson", has_constant=True),
    "glocnew": _MATSUBARA,
}
# In the order of a run, whose last steps gather statistics at a fixed bath.
_STEPS = ("worm", "dmft", "stat")
_VALUE = re.compile(
    rf"(({'|'.join(_STEPS)})-(\d{{1,9}}|last))/(ineq-\d+/)?({'|'.join(_QUANTITIES)})(?:-full)?/value"
)
_SPINS = ("up", "down")
# They are numbered with three digits.
_MOST_IMPURITIES = 999
# Of the largest element. Inverting a matrix leaves rounding of this size between spins that are not coupled.
_UNCOUPLED = 1e-12
# With any of these, the interaction is retarded, and the stored moments know only its static part.
_RETARDED = ("general.uw", "atoms.1.phonon", "atoms.1.screening")


@dataclass(frozen=True)
class _Impurity:
    """The arrays of one impurity in one iteration."""

    archive: Archive
    group: str
    name: str
    place: int | None = None
    """Along the first dimension, in a file of version 1."""

    def has(self, key: str) -> bool:
        """Whether it was measured. Its first entries mostly show that."""
        path = f"{self.group}{key}"
        if path in self.archive.loaders and _is_measured(self.archive.corner(path)):
            return True
        return self.array(key) is not None

    def array(self, key: str) -> NDArray[Any] | None:
        """None for what was not measured, which is NaN or zero throughout."""
        if (path := f"{self.group}{key}") not in self.archive.loaders:
            return None
        array = self.archive.raw(path)
        if self.place is not None:
            array = array[self.place] if array.ndim and self.place < len(array) else np.empty(0)
        if not _is_measured(array):
            return None
        is_square = array.ndim == 5 and array.shape[:2] == array.shape[2:4]
        if not (array.ndim == 3 or is_square) or array.shape[1] > len(_SPINS):
            raise SpecError("dataset", f"{path!r} has shape {array.shape}, not band × spin × points; mend it")
        return array


def _is_measured(array: NDArray[Any]) -> bool:
    return array.dtype.kind in "fc" and bool(np.nan_to_num(array).any())


def _datasets(archive: Archive) -> dict[str, Dataset]:
    """Besides the paths of the file, `STEP/QUANTITY` stands for all impurities."""
    steps: dict[str, dict[str, dict[str, None]]] = {}
    order: dict[str, tuple[int, float]] = {}
    for match in filter(None, map(_VALUE.fullmatch, archive.loaders)):
        step, kind, number, impurity, quantity = match.groups("")
        steps.setdefault(step, {}).setdefault(quantity, {})[impurity] = None
        order[step] = _STEPS.index(kind), math.inf if number == "last" else int(number)
    # A run that was stopped leaves a last step without the self-energy of some impurity.
    ranked = sorted(steps, key=lambda step: (len(steps[step].get("siw", ())), order[step]))
    last = {f"{step.partition('-')[0]}-last": step for step in ranked}
    datasets = {}
    for name, step in (last | {step: step for step in steps}).items():
        for quantity, impurities in steps[step].items():
            groups = [f"{step}/{impurity}" for impurity in impurities]
            for impurity, group in zip(impurities, groups, strict=True):
                path = f"{name}/{impurity}{quantity}"
                datasets[path] = _dataset(archive, [group], quantity, repeated=True)
                for spelling in ("/value", "-full", "-full/value"):
                    datasets[path + spelling] = Dataset(datasets[path].read)
            datasets[f"{name}/{quantity}"] = _dataset(archive, groups, quantity, repeated=name != ranked[-1])
    return datasets


def _dataset(archive: Archive, groups: list[str], quantity: str, repeated: bool) -> Dataset:
    describe = partial(_describe, archive, groups[0], quantity)
    return Dataset(partial(_read, archive, groups, quantity), describe, quantity == "glocnew", repeated)


def _impurities(archive: Archive, groups: list[str], quantity: str) -> list[_Impurity]:
    if "/ineq-" in groups[0]:
        return [_Impurity(archive, group, group.split("/")[1]) for group in groups]
    path = f"{groups[0]}{quantity}/value"
    shape = list(getattr(archive.nodes.get(path), "shape", None) or ())
    if len(shape) not in (4, 6) or not 0 < shape[0] <= _MOST_IMPURITIES:
        raise SpecError("dataset", f"{path!r} is not impurity × band × spin × points; mend the file")
    return [_Impurity(archive, groups[0], f"ineq-{place + 1:03}", place) for place in range(shape[0])]


def _describe(archive: Archive, group: str, quantity: str) -> Header | None:
    first = _impurities(archive, [group], quantity)[0]
    measured = any(first.has(f"{quantity}{form}/value") for form in ("", "-full"))
    return _QUANTITIES[quantity] if measured else None


def _setting(archive: Archive, key: str) -> Any:
    stored = archive.attribute(".config", key)
    value = stored.item() if stored is not None and stored.size == 1 else None
    return value.decode(errors="replace") if isinstance(value, bytes) else value


def _beta(archive: Archive) -> float:
    beta = _setting(archive, "general.beta")
    for path in (".axes/iw", "axes/iw"):
        if beta is None and path in archive.loaders:
            beta = float(np.pi / abs(archive.numbers(path)).min())
    if not (isinstance(beta, int | float) and 1 / limits.MAX_MAGNITUDE < beta < limits.MAX_MAGNITUDE):
        raise SpecError(
            "file", "has no β in .config or .axes; copy these two groups along with the iteration"
        )
    return float(beta)


def _axis(header: Header, size: int) -> Array:
    assert header.beta is not None
    index = np.arange(size, dtype=float)
    if header.domain == "matsubara":
        if size % 2:
            raise SpecError("dataset", f"has {size} frequencies, not as many negative as positive; mend it")
        return np.asarray((2 * index + 1 - size) * np.pi / header.beta)
    if header.domain == "legendre":
        return index
    return (index + 0.5) * header.beta / size if header.cells else np.linspace(0, header.beta, size)


def _read(archive: Archive, groups: list[str], quantity: str, findings: Findings) -> list[Series]:
    findings.format = "w2dynamics HDF5"
    header = replace(_QUANTITIES[quantity], beta=_beta(archive))
    impurities, blocks, sizes = _impurities(archive, groups, quantity), [], {}
    for impurity in impurities:
        values, errors, full = _measured(impurity, quantity)
        axis, prefix = _axis(header, values.shape[-1]), f"{impurity.name}/" * (len(impurities) > 1)
        if full is not None:
            matrix = full.reshape(values[..., 0].size, -1, axis.size).transpose(2, 0, 1)
            sizes[impurity.name] = matrices.off_diagonal_size(axis, header, matrix)
        wholes = _wholes(impurity, quantity, full, prefix, axis, header) if full is not None else None
        moments = _moments(impurity, values) if header.self_energy else None
        for spin, band in np.ndindex(values.shape[1], values.shape[0]):
            name, own = matrices.block_name(prefix + _SPINS[spin], band, len(values)), values[band, spin]
            block = Series(
                name, axis, header, values=own.real, imag=own.imag, whole=wholes[spin] if wholes else None
            )
            if errors is not None:
                block = _with_errors(block, errors[band, spin])
            if moments is not None:
                constant, *rest = moments[band, spin].real.tolist()
                block = matrices.with_moments(block, constant, -rest[0] if rest else None, findings)
            blocks.append(block)
    matrices.note_off_diagonal(sizes, findings)
    from_legendre = "legendre" in str(_setting(archive, "general.fttype"))
    if from_legendre and quantity in ("siw", "giw") and blocks[0].errors is not None:
        findings.note(
            "errors_correlated",
            "w2dynamics made these values from a few Legendre coefficients, so their errors are not "
            "independent and the intervals may be too narrow. For G, give --dataset gleg or gtau.",
            "caution",
        )
    return blocks


def _wholes(
    impurity: _Impurity, quantity: str, full: NDArray[Any], prefix: str, axis: Array, header: Header
) -> list[Matrices] | None:
    """The matrix that each spin belongs to: its own, or one for both if any element joins them."""
    if not (abs(full) <= limits.MAX_MAGNITUDE).all():
        return None
    errors, spins = impurity.array(f"{quantity}-full/error"), full.shape[1]
    if errors is not None and errors.shape == full.shape and (abs(errors) <= limits.MAX_MAGNITUDE).all():
        errors = abs(errors).astype(float) / (math.sqrt(2) if header.domain == "matsubara" else 1)
    else:
        errors = None

    def part(name: str, rows: slice, remark: str) -> Matrices:
        def arranged(array: NDArray[Any]) -> NDArray[Any]:
            return array.reshape(len(array) * spins, -1, axis.size).transpose(2, 0, 1)[:, rows, rows]

        stated = None if errors is None else arranged(errors)
        return Matrices(prefix + name, axis, arranged(full), header, errors=stated, remark=remark)

    joining = max(abs(full[:, 0, :, 1]).max(), abs(full[:, 1, :, 0]).max()) if spins > 1 else 0
    if joining > _UNCOUPLED * abs(full).max():
        return [part("+".join(_SPINS), slice(None), "The index is 2 × band + spin, with up as 0.")] * spins
    return [part(_SPINS[spin], slice(spin, None, spins), "The index is the band.") for spin in range(spins)]


def _diagonal(array: NDArray[Any] | None) -> NDArray[Any] | None:
    return array if array is None or array.ndim == 3 else np.einsum("bsbsn->bsn", array)


def _measured(
    impurity: _Impurity, quantity: str
) -> tuple[NDArray[Any], NDArray[Any] | None, NDArray[Any] | None]:
    """The diagonal, its errors and the matrix. For Σ and G(iωn), only the matrix comes with errors."""
    forms = {form: impurity.array(f"{form}/value") for form in (quantity, f"{quantity}-full")}
    diagonals = {form: diagonal for form, each in forms.items() if (diagonal := _diagonal(each)) is not None}
    path = impurity.group + quantity
    if not diagonals:
        raise SpecError(
            "dataset", f"{path!r} was not measured in this run; leave --dataset out to see what was"
        )
    values = next(iter(diagonals.values()))
    if not (abs(values) <= limits.MAX_MAGNITUDE).all():
        raise SpecError(
            "dataset", f"{path!r} is partly NaN or infinite; choose another function or iteration"
        )
    same = [
        form for form, each in diagonals.items() if each.shape == values.shape and np.allclose(each, values)
    ]
    stated = (_diagonal(impurity.array(f"{form}/error")) for form in same)
    errors = next((each for each in stated if each is not None and each.shape == values.shape), None)
    fitting = (each for each in forms.values() if each is not None and each.ndim == 5)
    return values, errors, next((each for each in fitting if each.shape[2:] == values.shape), None)


def _with_errors(block: Series, errors: NDArray[Any]) -> Series:
    """A single process gives NaN. The error of a complex number is that of both parts together."""
    sizes = abs(errors).astype(float)
    if not (sizes.any() and (sizes <= limits.MAX_MAGNITUDE).all()):
        return block
    return replace(block, errors=sizes / math.sqrt(2) if block.header.domain == "matsubara" else sizes)


def _moments(impurity: _Impurity, values: NDArray[Any]) -> NDArray[Any] | None:
    """Σ∞ and minus the weight, if they come from the density matrix and not from the last noisy points."""
    archive, moments = impurity.archive, impurity.array("smom/value")
    moments = _diagonal(impurity.array("smom-full/value") if moments is None else moments)
    if moments is None or moments.shape[:2] != values.shape[:2]:
        return None
    extracted = np.allclose(moments[..., 0].sum(axis=1), values[..., 0].real.sum(axis=1), rtol=1e-12, atol=0)
    if extracted or _setting(archive, "general.siw_moments") == "extract":
        return None
    return None if any(_setting(archive, key) for key in _RETARDED) else moments


PRODUCER = Producer(datasets=_datasets)
