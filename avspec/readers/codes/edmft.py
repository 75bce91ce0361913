"""eDMFT's `wn Re1 Im1 Re2 Im2 …`.

`sig.inp` and its averages have a header with `s_oo` and `Edc`, and hold Σ − s_oo. An impurity's `sig.out`
has the same header, but holds Σ − Edc. The solver's own `Sig.out` and `Gf.out` share one with `nf` and `T`.
"""

import re
from dataclasses import replace

import numpy as np

from avspec.base import limits
from avspec.base.errors import SpecError
from avspec.base.wording import listing
from avspec.readers.codes.producer import Producer
from avspec.readers.formats.table import MAX_HEADER_WIDTH, lines_above, plain_table
from avspec.readers.formats.text import Scan, is_number
from avspec.readers.series import Findings, Series, Table

# Of s_oo − Edc. s_oo is the last Re Σ, so the last row equals that difference but for the printed digits.
_SAME_AS_LAST = 0.01


def _header_text(found: Scan) -> str:
    return "\n".join(line[:MAX_HEADER_WIDTH] for line in lines_above(found))


def _listed(found: Scan, key: str) -> tuple[float, ...] | None:
    """A Python list, perhaps before a comment. It is empty if it is no list of numbers."""
    match = re.search(rf"(?<![\w-])(?:{key})[\s\",;]{{0,9}}=([^#\n]*)", _header_text(found))
    if match is None:
        return None
    text = (
        re.sub(r"(?<=\d),(?=\d)", ".", match[1]) if found.decimal_comma and "." not in match[1] else match[1]
    )
    cells = re.sub(r"np\.float64|array|[\[\](),;|\"]", " ", text.replace("−", "-")).split()
    if not all(is_number(cell) and abs(float(cell)) < limits.MAX_MAGNITUDE for cell in cells):
        return ()
    return tuple(map(float, cells))


def _table(found: Scan, option: str, findings: Findings) -> Table | None:
    constants = _listed(found, "s_oo")
    if constants is None:
        return None
    if not constants:
        raise SpecError(option, "the header's s_oo is not a list of numbers; mend or remove that line")
    table = plain_table(found, option, findings)
    numbers, counting = table.numbers, _listed(found, "Edc|Vdc") or ()
    findings.s_oo, findings.edc = list(constants), list(counting) or None
    if len(counting) == len(constants) and numbers.shape[1] > 2 * len(constants):
        shifts, real = np.subtract(constants, counting), slice(1, 2 * len(constants), 2)
        last = numbers[numbers[:, 0].argmax(), real]
        if np.linalg.norm(last - shifts) < _SAME_AS_LAST * np.linalg.norm(shifts):
            numbers = numbers.copy()
            numbers[:, real] -= shifts
            message = "Re Σ ends at s_oo − Edc, as in an impurity's sig.out, so that was taken off first."
            findings.note("double_counting", message)
    return replace(table, numbers=numbers, header=replace(table.header, removed_constants=constants))


def _blocks(found: Scan, table: Table, findings: Findings) -> list[Series] | None:
    numbers, constants = table.numbers, table.header.removed_constants
    count, odd = divmod(numbers.shape[1] - 1, 2)
    # saverage.py can append the spread of each column over the iterations.
    has_errors = count == 2 * len(constants) and bool((numbers[:, count + 1 :] >= 0).all())
    count //= 1 + has_errors
    if odd or not count or table.paired:
        return None
    real, imag = numbers[:, 1::2].T, numbers[:, 2::2].T
    # Columns that someone has rearranged, or added errors to, are left to be told by their numbers.
    negative = imag[:count].sum(axis=1) <= 0
    if constants:
        known = count == len(constants) or (count < len(constants) and negative.all())
    else:
        known = negative.all() and re.search(r"\bnf=.*\bTrSigmaG=", _header_text(found)) is not None
    if not known:
        return None
    findings.format = "eDMFT"
    header = replace(table.header, domain="matsubara", statistics="fermion", self_energy=bool(constants))
    blocks = []
    for side in range(count):
        own = replace(header, removed_constants=constants[side : side + 1])
        block = Series(str(side + 1), numbers[:, 0], own, values=real[side], imag=imag[side])
        if has_errors:
            block = replace(block, errors=real[count + side], imag_errors=imag[count + side])
        blocks.append(block)
    if has_errors:
        findings.note("columns", f"The last {2 * count} columns were read as the errors of those before.")
    if count < len(constants):
        findings.note(
            "constants_unmatched",
            f"The header has {len(constants)} s_oo for {count} blocks, and the first were used. If an "
            "orbital without columns comes earlier, remove its entry from s_oo and Edc.",
            "caution",
        )
    return _with_off_diagonal_marked(blocks, findings.edc or [], findings)


def _with_off_diagonal_marked(
    blocks: list[Series], counting: list[float], findings: Findings
) -> list[Series]:
    """Only the diagonal gets a double counting. A block without one stays if its Im Σ could be causal."""
    if len(counting) != len(blocks) or not any(counting):
        return blocks
    sizes = {
        block.name: np.hypot(block.values, block.imag).max()
        for block, own in zip(blocks, counting, strict=True)
        if block.values is not None and block.imag is not None and not own and block.imag.max() > 0
    }
    if sizes:
        findings.note(
            "off_diagonal",
            f"Block {listing(list(sizes))} has no Edc and an Im Σ that is positive in places, as off the "
            f"diagonal. It reaches {max(sizes.values()):.2g}, and is left out. To continue it too, save its "
            "block as an array and give --matrix.",
        )
    return [
        replace(block, header=replace(block.header, off_diagonal=block.name in sizes)) for block in blocks
    ]


PRODUCER = Producer(table=_table, blocks=_blocks)
