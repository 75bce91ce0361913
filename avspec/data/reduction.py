"""The fitting problem on any frequencies, cut down to what matters to a single fit."""

import numpy as np

from avspec.base.arrays import Array
from avspec.base.fitting import reduce_rows
from avspec.data.likelihood import Likelihood
from avspec.physics.constraints import symmetrised_rows
from avspec.schema.spec import Spec

# Along a weaker direction, moving all of the weight changes χ² by less than 0.001.
WEAKEST = 0.03
# A stiffness at which constraints hold as good as exactly, and fits still converge.
EXACT = 100.0


def reduced_problem(
    spec: Spec, likelihood: Likelihood, omega: Array, total: float, stiffness: float = 1.0
) -> tuple[Array, Array]:
    """Kernel and data for weights that sum to about one, in the directions that matter.

    Constraints count as further data, `stiffness` times as accurate as the data are as a whole.
    """
    kernel, data = likelihood.kernel(omega) * total, likelihood.data
    rows, values = symmetrised_rows(spec, omega)
    sizes = np.abs(rows).mean(axis=1) * total / np.linalg.norm(data) / stiffness
    rows, values, sizes = rows[sizes > 0], values[sizes > 0], sizes[sizes > 0]
    kernel, data = np.vstack([kernel, rows * total / sizes[:, None]]), np.append(data, values / sizes)
    kernel, data, _ = reduce_rows(kernel / np.sqrt(spec.variance_scale), data / np.sqrt(spec.variance_scale))
    basis, strengths, _ = np.linalg.svd(kernel, full_matrices=False)
    basis = basis[:, strengths >= min(WEAKEST, strengths[0])]
    return basis.T @ kernel, data @ basis
