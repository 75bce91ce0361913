"""The refusals about matrices, which `test_remedies_refusals` follows."""

import numpy as np

from tests.readers.samples import FERMI, TAU, text
from tests.readers.test_matrices import IN_FREQUENCY, IN_TAU, green_iw, green_tau, noise, npy
from tests.readers.test_solver_texts import pairs
from tests.readers.test_triqs import archive, block_gf, gf
from tests.remedies import Remedy, holds, job

EXACT = {"errors": 1e-4}
REAL, COMPLEX = green_tau().real, green_iw()
BINS = REAL + 1e-3 * noise((20, 41, 3, 3)).real
ARRAY, IS_REAL = job(npy(REAL), **IN_TAU, **EXACT), holds(axis=TAU, values=REAL)
WITH_ERRORS = job(text(TAU, *pairs(*(REAL + 1e-4j).reshape(41, 9).T)), **IN_TAU)
PARTS = np.stack([COMPLEX.real, COMPLEX.imag, np.full(COMPLEX.shape, 1e-4)], axis=-1)
TRIPLES = job(text(FERMI, PARTS.reshape(40, -1)), **IN_FREQUENCY)
BLOCKS = job(archive(G=block_gf(up=gf(REAL, "MeshImTime"), down=gf(2 * REAL, "MeshImTime"))), **EXACT)

REFUSALS = [
    Remedy("file", ARRAY.but(matrix=None), "give --matrix", None, IS_REAL),
    Remedy("file", ARRAY.but(npy(REAL[:, :2])), "save it so", {"content": npy(REAL)}, IS_REAL),
    Remedy("block", BLOCKS.but(block="up:0,1"), "--matrix --block up", {"matrix": 1, "block": "up"}, IS_REAL),
    Remedy("block", BLOCKS.but(block="up:0", matrix=True), "--block up", None, IS_REAL),
    Remedy("bins", job(npy(BINS), **IN_TAU), "give --bins", None, holds(bins=BINS)),
    Remedy(
        "covariance",
        job(npy(REAL), {"covariance": text(np.eye(41))}, **IN_TAU),
        "give --errors",
        {"files": {}, **EXACT},
        IS_REAL,
    ),
    Remedy("errors", job(npy(-np.ones((41, 3, 3))), **IN_TAU), "--errors 1e-4", None, holds(errors=1e-4)),
    Remedy(
        "kernel",
        ARRAY.but(kernel="fermion_matsubara"),
        "correct --kernel",
        {"kernel": "fermion_tau"},
        IS_REAL,
    ),
    Remedy("columns", WITH_ERRORS, "--columns axis,re,err", None, IS_REAL),
    Remedy(
        "columns",
        WITH_ERRORS.but(columns="re,err"),
        "such as axis,re,err",
        {"columns": "axis,re,err"},
        IS_REAL,
    ),
    Remedy("matrix", TRIPLES, "give --columns", {"columns": "axis,re,im,err"}, holds(imag=COMPLEX.imag)),
    Remedy(
        "matrix",
        ARRAY.but(text(TAU, REAL[:, 0, 0])),
        "leave out --matrix",
        {"matrix": None},
        holds(values=REAL[:, 0, 0]),
    ),
]
