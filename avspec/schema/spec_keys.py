"""The keys of a spec, each with the values that it takes. `docs/spec.md` explains them."""

import hashlib
import json
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    Field,
    JsonValue,
    ValidatorFunctionWrapHandler,
    WrapValidator,
    field_validator,
)

from avspec import kernels
from avspec.base import limits
from avspec.schema.document import Bins, Document, Errors, FormatVersion, Matrix, Note, Values, Vector
from avspec.schema.formats import DEFAULT_MODEL_KEYS, FORMAT_VERSION
from avspec.schema.onset import OnsetFit, OnsetKey

if TYPE_CHECKING:
    KernelName = str
else:
    KernelName = Literal[kernels.NAMES]
DensityName = Literal["uniform", "gaussian", "exponential", "lorentzian", "tabulated", "fitted"]
Method = Literal["auto", "blocked", "modes", "components"]


def _storable(text: str) -> str:
    if "\0" in text or any("\ud800" <= character <= "\udfff" for character in text):
        raise ValueError("holds a NUL or an unpaired surrogate, which no database stores; remove it")
    return text


Label = Annotated[str, Field(max_length=200), AfterValidator(_storable)]
Number = Annotated[float, Field(ge=-limits.MAX_MAGNITUDE, le=limits.MAX_MAGNITUDE)]
Positive = Annotated[float, Field(gt=0, ge=1 / limits.MAX_MAGNITUDE, le=limits.MAX_MAGNITUDE)]
GridPoints = Annotated[int, Field(ge=2, le=limits.MAX_GRID_POINTS)]


class Data(Document):
    """Imaginary-axis data: values with errors or a covariance, or bins."""

    axis: Vector = Field(description="τ, ωn or l")
    values: Values | None = Field(None, description="One number for each point, or one d × d matrix")
    imag: Values | None = None
    errors: Errors | None = None
    imag_errors: Errors | None = None
    covariance: Matrix | None = Field(None, description="Of the mean; real parts first, then imaginary")
    bins: Bins | None = Field(None, description="One row a QMC bin, in the order measured")
    imag_bins: Bins | None = None
    signs: Vector | None = Field(None, description="The average sign of each bin")
    rebin: int | None = Field(None, ge=1, description="Bins merged into one; left out, chosen from the data")

    @property
    def orbitals(self) -> int | None:
        """The d of data that are d × d matrices."""
        arrays = (self.values, self.imag, self.bins, self.imag_bins)
        return next((each.shape[-1] for each in arrays if each is not None and each.ndim > 2), None)

    def sha256(self) -> str:
        """A hash of the numbers alone, the same however they were written down."""
        digest = hashlib.sha256()
        for key in sorted(type(self).model_fields.keys() - {"rebin"}):
            if (array := getattr(self, key)) is not None:
                digest.update(f"{key}{array.shape}".encode())
                digest.update((array + 0.0).astype("<f8").tobytes())
        return digest.hexdigest()


class GridSpec(Document):
    """A grid density and a number of points. What is left out is chosen from the data."""

    density: DensityName | None = None
    width: Positive | None = None
    center: Number | None = None
    points: GridPoints | None = None
    omega: Vector | None = None
    values: Vector | None = None


class MeasureSpec(GridSpec):
    """The grid whose flat prior is simulated. What is left out is taken from `grid`."""

    points: int | None = Field(None, ge=1, le=10**7)


class Constraint(Document):
    """∫ω^moment f dω = value, or ∫factor(ω) f dω = value with `factor` interpolated linearly."""

    value: Number
    moment: int | None = Field(None, ge=-4, le=8)
    omega: Vector | None = None
    factor: Vector | None = None


class CustomKernel(Document):
    """K(y, ω) with one row a data point, on the user's own grid."""

    omega: Vector
    widths: Vector
    matrix: Matrix


class SelfEnergy(Document):
    """Σ∞, where the user knows it."""

    constant: Number | None = None


class MaxEntModel(Document):
    """MaxEnt's default model, linear between the points and zero outside them. Its scale does not matter."""

    omega: Vector
    values: Vector


def _unset_if_false(value: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    """A key that is unset leaves the spec within format 1."""
    return (MaxEntModel.model_validate(value) if isinstance(value, dict) else validate(value)) or None


class Sampling(Document):
    """How the average is taken, and when it is good enough."""

    method: Method = "auto"
    chains: int | None = Field(None, ge=1, le=limits.MAX_CHAINS)
    seed: int | None = Field(None, ge=0, lt=2**63)
    tolerance: float = Field(0.01, ge=1e-5, le=1)
    steps: int | None = Field(None, ge=4, le=10**10)
    max_seconds: float | None = Field(None, gt=0, le=1e8)


class PilotSpec(Document):
    """What a run found out about the pilot that gave the grid. It goes when that grid does."""

    families: dict[Label, Annotated[float, Field(ge=0, le=1)]] = Field(
        max_length=50, description="The share of each family of models"
    )
    total: Positive = Field(description="The pilot's total weight")
    shares: Vector | None = Field(None, description="How much of each of grid.values is the pilot's own")
    pull: float | None = Field(None, gt=0, lt=1, description="The pilot's share of the returned curve")
    onset: OnsetFit | None = None
    gap: tuple[Number, Number] | None = Field(None, description="What an onset that fits would leave empty")


class Chosen(Document):
    """Which keys were chosen for the user. Other data, or another problem, reopen them."""

    problem: Label = Field(description="A digest of the keys that the choices depend on")
    keys: dict[Label, Label] = Field(
        max_length=50, description="A digest of each chosen value, by dotted key"
    )

    @property
    def pilot(self) -> bool:
        """Whether the default model is a pilot."""
        return "grid.values" in self.keys

    @property
    def default_model(self) -> bool:
        """Whether the default model was drawn from the data in any way."""
        return any(key in self.keys for key in DEFAULT_MODEL_KEYS)


class OpenScale(float):
    """The `variance_scale` of a spec that states none. It reads as 1, but the automatic mode may raise it."""


def _stated_or_open(scale: Any, validate: ValidatorFunctionWrapHandler) -> Any:
    return OpenScale(1) if scale is None or isinstance(scale, OpenScale) else validate(scale)


class SpecKeys(Document):
    """Each key is checked by itself. `Spec` adds the rules that tie them together."""

    kernel: KernelName
    beta: Positive | None = None
    data: Data
    grid: GridSpec | None = None
    measure: MeasureSpec | None = None
    variance_scale: Annotated[float, Field(ge=1e-12, le=1e12), WrapValidator(_stated_or_open)] = Field(
        OpenScale(1),
        exclude_if=lambda scale: isinstance(scale, OpenScale),
        description="A factor on the covariance. Left out, it is raised where the errors are too small",
    )
    constraints: list[Constraint] = Field([], max_length=limits.MAX_CONSTRAINTS)
    custom_kernel: CustomKernel | None = None
    smoothing: float | None = Field(None, ge=0, le=100, description="Width of the smoothing, in grid cells")
    interval_points: GridPoints | None = Field(None, description="N of the run that gives the intervals")
    ladder: list[GridPoints] | None = Field(None, max_length=12, description="Further N to compare χ on")
    windows: list[tuple[Number, Number]] | None = Field(None, max_length=limits.MAX_WINDOWS)
    moments: list[Annotated[int, Field(ge=0, le=8)]] = Field([0, 1, 2], max_length=9)
    mesh: Vector | None = Field(None, description="Frequencies on which the spectrum is returned")
    derived: list[Literal["green", "susceptibility", "structure_factor"]] = Field([], max_length=3)
    maxent: Annotated[bool | MaxEntModel | None, WrapValidator(_unset_if_false)] = Field(
        None, description="Also compute MaxEnt, with a flat default model or with this one"
    )
    onset: OnsetKey = Field(None, description="The spectrum begins with an `edge`, or with a δ `peak`")
    sampling: Sampling = Sampling()
    normalization: Literal["1", "2pi"] = "1"
    symmetric: bool = False
    self_energy: bool | SelfEnergy = False
    cell_width: Positive | None = Field(
        None, description="Each datum is the average over so wide a cell of τ"
    )
    constant: Number | None = Field(
        None, description="What bosonic data hold beside the spectrum, such as ⟨n⟩²"
    )
    constant_sd: Positive | None = Field(None, description="Its uncertainty; left out, it is exact")
    errors_estimated: bool | None = Field(
        None, description="The errors come from the data, so χ² cannot test them"
    )
    error_floor: float | None = Field(
        None, ge=1e-12, le=0.1, description="A relative error that is added to those of the data"
    )
    pilot: PilotSpec | None = None
    notes: list[Note] = Field([], max_length=limits.MAX_NOTES, description="What was decided before the run")
    name: Label | None = None
    tags: list[Label] = Field([], max_length=50)
    metadata: dict[Label, JsonValue] = Field({}, max_length=200)
    chosen: Chosen | None = None
    format_version: FormatVersion = FORMAT_VERSION

    @property
    def onset_fit(self) -> OnsetFit | None:
        return self.pilot.onset if self.pilot and self.onset else None

    def __getitem__(self, key: str) -> Any:
        return self.variance_scale if key == "variance_scale" else super().__getitem__(key)

    @field_validator("metadata")
    @classmethod
    def _small_and_storable(cls, metadata: dict[str, JsonValue]) -> dict[str, JsonValue]:
        text = json.dumps(metadata, allow_nan=False, ensure_ascii=False)
        _storable(text.replace("\\\\", "").replace("\\u0000", "\0"))
        if len(text.encode()) > limits.MAX_METADATA_BYTES:
            raise ValueError(f"is larger than {limits.MAX_METADATA_BYTES} bytes; keep labels here, not data")
        return metadata
