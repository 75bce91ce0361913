"""ALF's `g_dat`: `ntau bins beta orbitals [channel]`, rows of `tau G error`, and perhaps a covariance."""

from dataclasses import replace

from avspec.base import limits
from avspec.base.errors import SpecError
from avspec.readers.codes.producer import Producer
from avspec.readers.formats.table import plain_table
from avspec.readers.formats.text import Scan, is_number
from avspec.readers.series import Findings, Header, Table, check_finite

# The kernel of each channel, and what the spectrum is beside the one that ALF's own MaxEnt writes.
_CHANNELS = {
    "P": ("fermion_tau", "A(ω), and ALF's is π times that"),
    "P_PH": ("fermion_tau", "A(ω) = A(−ω) on the whole axis, and ALF's is π times that, for ω ≥ 0"),
    "PH": ("boson_tau", "χ″(ω)/ω, and ALF's is π times --derived structure_factor"),
    "PH_C": ("boson_tau", "χ″(ω)/ω, as ALF's is"),
    "PP": ("boson_tau_full", "χ″(ω)/ω on the whole axis, as ALF's is"),
    "T0": ("zero_temperature", "A(ω), and ALF's is π times that"),
}
# With this many bins a point, the inverse of their covariance is still too large by a factor of about two.
_FEW_BINS_A_POINT = 2


def _table(found: Scan, option: str, findings: Findings) -> Table | None:
    runs, channel = found.runs, None
    top = [words for words in found.words if words.cells and words.line < runs[0].lines[0]]
    if top and len(top[-1].cells) == 5 and all(map(is_number, top[-1].cells[:4])):
        head, channel = [float(cell) for cell in top[-1].cells[:4]], top.pop().cells[4].upper()
    elif runs[0].numbers.shape == (1, 4):
        head, runs = runs[0].numbers[0].tolist(), runs[1:]
    else:
        return None
    count, bins, beta, orbitals = head
    whole = all(number.is_integer() and number >= 1 for number in (count, bins, orbitals))
    if not (whole and runs and runs[0].numbers.shape[1] == 3 and 0 <= beta < limits.MAX_MAGNITUDE):
        return None
    body = runs[1:-1] if len(runs) > 1 and runs[-1].numbers.shape[1] == 1 else runs[1:]
    below = [words for words in found.words if words.line > runs[0].lines[0]]
    table = plain_table(replace(found, runs=[runs[0], *body], words=top + below), option, findings)
    if len(table.numbers) != count:
        raise SpecError(
            option,
            f"its ALF header announces {count:g} times but {len(table.numbers)} follow; is the file cut "
            "short?",
        )
    covariance = None
    if len(runs) > 1:
        covariance = check_finite(Table(runs[-1].numbers, runs[-1].lines), option).numbers
        if covariance.size != count**2:
            raise SpecError(
                option,
                f"the covariance from line {runs[-1].lines[0]} on has {covariance.size} values, not "
                f"{count:g}² = {count**2:g}; is the file cut short?",
            )
        covariance = covariance.reshape(int(count), -1)
    findings.format = "ALF"
    findings.note("alf_header", f"ALF header: {bins:g} bins, and a trace over {orbitals:g} orbital(s).")
    if covariance is not None and bins <= _FEW_BINS_A_POINT * count:
        findings.note(
            "few_bins",
            f"The covariance of {count:g} points comes from only {bins:g} bins, so it is poorly known. "
            "Measure more bins, or keep fewer points with --thin.",
            "caution",
        )
    kernel = _kernel(channel, option, findings) if channel else None
    header = Header(
        beta or None, domain="tau", kernel=kernel, axis_is_value=True, symmetric=channel == "P_PH"
    )
    return replace(table, names=("tau", "G", "error"), header=header, covariance=covariance)


def _kernel(channel: str, option: str, findings: Findings) -> str:
    if channel not in _CHANNELS:
        raise SpecError(
            option,
            f"its ALF header names the channel {channel[:40]!r}, whose kernel is not known; write one of "
            f"{', '.join(_CHANNELS)} there, or remove the word and give --kernel",
        )
    kernel, spectrum = _CHANNELS[channel]
    findings.note("alf_channel", f"ALF's channel is {channel}. With {kernel}, the spectrum is {spectrum}.")
    return kernel


PRODUCER = Producer(table=_table)
