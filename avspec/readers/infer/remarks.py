"""The notes that the estimates in τ and in frequency share."""

from avspec.kernels import kernel_named
from avspec.readers.series import Findings, Series
from avspec.schema.spec import Spec

OFF_DIAGONAL = " An off-diagonal element needs its whole block, with --matrix."


def thinned(whole: Series, kept: Series, findings: Findings) -> Series:
    if kept.axis.size < whole.axis.size:
        message = f"{kept.axis.size} of {whole.axis.size} points were kept, which suffice for smooth errors."
        findings.note("thinned", message)
    return kept


def no_fit(miss: float, noise: float, spec: Spec, findings: Findings) -> None:
    whole = OFF_DIAGONAL * kernel_named(spec.kernel).fermionic
    findings.note(
        "no_fit",
        f"No non-negative spectrum fits the data: the best misses by {miss:.2g}, while they scatter by "
        f"{noise:.2g} from point to point. Check the kernel ({spec.kernel}), β, the columns and whether "
        f"they are a self-energy.{whole}",
        "unreliable",
    )
