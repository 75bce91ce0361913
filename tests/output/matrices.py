"""One small matrix self-energy, solved once for all tests that show or write a matrix."""

from functools import cache

import numpy as np

import avspec
from tests.output.self_energies import BETA, FREQUENCIES, exact

ERROR = 5e-4
CONSTANT = np.array([[1.5, 0.2 - 0.1j], [0.2 + 0.1j, -0.5]])
# The direction, weight, centre and width of each Gaussian.
PEAKS = [([1, 0.5 + 0.4j], 0.6, -1.2, 0.5), ([-0.3j, 1], 0.8, 1.0, 0.5)]
WINDOWS = [[-3.0, 0.0], [0.0, 3.0]]


def sigma(z):
    return CONSTANT + sum(
        np.multiply.outer(exact((0, [peak]), z), np.outer(direction, np.conj(direction)))
        for direction, *peak in PEAKS
    )


def measured():
    noise = np.random.default_rng(1).normal(0, ERROR, (2, FREQUENCIES.size, 2, 2))
    return sigma(1j * FREQUENCIES) + noise[0] + 1j * noise[1]


def spec():
    values = measured()
    data = {"axis": FREQUENCIES, "values": values.real, "imag": values.imag, "errors": ERROR}
    keys = {"self_energy": True, "windows": WINDOWS, "sampling": {"seed": 1, "steps": 40}}
    return avspec.Spec(kernel="fermion_matsubara", beta=BETA, data=data, metadata={"block": "ud"}, **keys)


@cache
def solved():
    return avspec.solve(spec(), workers=1)


def tiled(result):
    """As if the data were 6 × 6: the block in (0, 2), its transpose in (1, 4), then (3), and (5) empty."""

    def spread(small, turned):
        small = np.array(small)
        whole = np.zeros((*small.shape[:-2], 6, 6))
        whole[..., *np.ix_([0, 2], [0, 2])], whole[..., *np.ix_([1, 4], [1, 4])] = small, turned * small
        whole[..., 3, 3] = small[..., 0, 0]
        return whole

    document = result.to_dict()
    matrix, signs = document["matrix"], {"real": 1, "imag": -1}
    first, second = matrix["orbitals"]
    matrix |= {part: spread(matrix[part], sign) for part, sign in signs.items()}
    matrix |= {"blocks": [[0, 2], [1, 4], [3], [5]], "chi2": spread(matrix["chi2"], 1)}
    matrix["orbitals"] = [first, first, second, first, second, {"peaks": []}]
    for each in (*document["windows"], *document["moments"]):
        for part, sign in signs.items():
            each["matrix"][part] = {key: spread(value, sign) for key, value in each["matrix"][part].items()}
    del document["self_energy"]
    return avspec.Result.model_validate(document)
