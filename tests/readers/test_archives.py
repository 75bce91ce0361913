"""numpy and HDF5 files, TRIQS Green functions among them."""

import io
import zipfile

import h5py
import numpy as np
import pytest

from tests.readers.samples import (
    BETA,
    ERR_RE,
    ERRORS,
    FERMI,
    FERMION_TAU,
    GIW,
    TAU,
    G,
    assert_data,
    green_iw,
    read,
    read_all,
    refusal,
)

TABLE = np.column_stack([TAU, G, ERRORS])
BINS = G + 1e-4 * np.random.default_rng(0).normal(size=(20, 41))


def saved(save, *arrays, **named):
    stream = io.BytesIO()
    save(stream, *arrays, **named)
    return stream.getvalue()


def hdf5(entries, attributes=()):
    def save(stream):
        with h5py.File(stream, "w") as root:
            for path, value in entries.items():
                root[path] = value
            for path, key, value in attributes:
                root[path].attrs[key] = value

    return saved(save)


def triqs(blocks, mesh, inner="domain/", **mesh_entries):
    entries, attributes = {"G/block_names": list(blocks)}, []
    for name, data in blocks.items():
        entries[f"G/{name}/data"] = np.stack([data.real, data.imag], axis=-1)
        entries |= {f"G/{name}/mesh/{inner}beta": BETA, f"G/{name}/mesh/{inner}statistic": "F"}
        entries |= {f"G/{name}/mesh/{key}": value for key, value in mesh_entries.items()}
        attributes += [(f"G/{name}/data", "__complex__", "1"), (f"G/{name}/mesh", "Format", mesh)]
    return hdf5(entries | {"mu": 0.3}, attributes)


@pytest.mark.parametrize(
    "content",
    [
        saved(np.save, TABLE),
        saved(np.save, TABLE.T),
        saved(np.save, np.rec.fromarrays([ERRORS, TAU, G], names="err,tau,G")),
        saved(np.savez, TABLE),
        saved(np.savez_compressed, tau=TAU, G=G, sigma=ERRORS, U=4),
        hdf5({"run/table": TABLE}),
        hdf5({"run/tau": TAU, "run/G_tau": G, "run/G_err": ERRORS, "seed": 1}),
    ],
    ids=["npy", "transposed", "records", "npz", "npz by names", "hdf5", "hdf5 by names"],
)
def test_arrays(content):
    assert_data(read(content, **FERMION_TAU), axis=TAU, values=G, errors=ERRORS)


def test_complex_arrays():
    expected = {"axis": FERMI, "values": GIW.real, "imag": GIW.imag, "errors": ERR_RE}
    errors = {"errors": saved(np.save, ERR_RE)}
    assert_data(read(saved(np.savez, iwn=1j * FERMI, giw=GIW, err=ERR_RE)), **expected)
    assert_data(read(saved(np.save, np.column_stack([FERMI, GIW])), errors), **expected)
    assert_data(read(saved(np.save, GIW), errors, kernel="fermion_matsubara", beta=BETA), **expected)


def test_bins_with_signs_and_beta():
    content = saved(np.savez, bins=BINS, sign=np.full(20, 0.5), beta=BETA)
    assert_data(read(content), axis=TAU, bins=BINS, signs=np.full(20, 0.5))


def test_any_dataset_by_path():
    content = hdf5({"a/first": TABLE, "b/second": BINS}, [("/", "beta", BETA)])
    assert "a/first, b/second" in refusal(content).message
    assert "a/first, b/second" in refusal(content, dataset="c").message
    assert_data(read(content, dataset="/b/second"), axis=TAU, bins=BINS)


@pytest.mark.parametrize("inner", ["domain/", ""])
def test_triqs_matsubara_blocks_and_orbitals(inner):
    both = np.concatenate([-FERMI[::-1], FERMI])
    matrix = np.full((80, 2, 2), 0.01 + 0j)
    matrix[:, 0, 0], matrix[:, 1, 1] = green_iw(both, shift=1), green_iw(both)
    content = triqs({"dn": matrix[:, :1, :1], "up": matrix}, "MeshImFreq", inner, positive_freq_only=0)
    assert "dn, up:0, up:1" in refusal(content).message
    spec = read(content, block="up:1", errors=1e-4)
    assert (spec.kernel, spec.beta) == ("fermion_matsubara", BETA)
    assert_data(spec, axis=FERMI, values=GIW.real, imag=GIW.imag, errors=1e-4)
    assert len(read_all(content, dataset="G/up", block="all", errors=1e-4)) == 2
    assert refusal(content, block="dn", beta=20).field == "beta"
    assert refusal(content, block="dn", kernel="fermion_tau").field == "kernel"


def test_triqs_other_meshes():
    positive = read(triqs({"up": GIW}, "MeshImFreq", positive_freq_only=1), errors=1e-4)
    assert_data(positive, axis=FERMI, values=GIW.real, imag=GIW.imag, errors=1e-4)
    times = triqs({"up": G[:, None, None]}, "MeshImTime")
    assert_data(read(times, errors=1e-4), axis=TAU, values=G, errors=1e-4)
    assert read(times, errors=1e-4, kernel="zero_temperature").beta is None
    assert read(triqs({"up": G}, "MeshLegendre"), errors=1e-4).kernel == "fermion_legendre"
    for mesh in ("MeshReFreq", "MeshDLRImFreq"):
        assert mesh in refusal(triqs({"up": GIW}, mesh), errors=1e-4).message


def test_nothing_is_unpickled():
    assert "pickled" in refusal(saved(np.save, np.array([{}, []], dtype=object))).message


def test_no_other_file_is_opened(tmp_path):
    other, raw = tmp_path / "other.h5", tmp_path / "other.bin"
    other.write_bytes(hdf5({"table": TABLE}))
    TABLE.tofile(raw)
    path = tmp_path / "links.h5"
    with h5py.File(path, "w") as root:
        root["linked"] = h5py.ExternalLink(str(other), "table")
        root["soft"] = h5py.SoftLink("/linked")
        root.create_dataset("stored", TABLE.shape, float, external=[(str(raw), 0, TABLE.nbytes)])
        layout = h5py.VirtualLayout(TABLE.shape, float)
        layout[:] = h5py.VirtualSource(str(other), "table", TABLE.shape)
        root.create_virtual_dataset("virtual", layout)
    for name, cause in {
        "linked": "has no",
        "soft": "has no",
        "stored": "another",
        "virtual": "another",
    }.items():
        assert cause in refusal(path.read_bytes(), dataset=name, **FERMION_TAU).message
    assert refusal(saved(np.save, TABLE[:, :2]), errors=raw, **FERMION_TAU).field == "errors"


def test_a_huge_shape_is_refused_before_it_is_read():
    def save(stream):
        with h5py.File(stream, "w") as root:
            root.create_dataset("huge", (10**6, 10**6), float, chunks=(10, 10))

    header = {"descr": "<f8", "fortran_order": False, "shape": (10**6, 10**6)}
    for content in (saved(save), saved(np.lib.format.write_array_header_1_0, header)):
        assert "thin it" in refusal(content).message


def test_damaged_and_foreign_files():
    for content in (saved(np.save, TABLE), saved(np.savez, TABLE), hdf5({"table": TABLE})):
        assert "damaged" in refusal(content[:-100], **FERMION_TAU).message
    assert "entry [3]" in refusal(saved(np.savez, tau=TAU, G=np.where(TAU == 0.75, np.nan, G))).message
    assert "shape" in refusal(saved(np.savez, tau=TAU[1:], G=G)).message

    def spreadsheet(stream):
        with zipfile.ZipFile(stream, "w") as bundle:
            bundle.writestr("xl/workbook.xml", "")

    assert "CSV" in refusal(saved(spreadsheet)).message
