"""Open files, HDF5, and who touches a file."""

import sys
from pathlib import Path

import numpy as np
import pytest
from harness import BUILD, PYTHON_PACKAGE, mpirun, on_hosts, run

h5py = pytest.importorskip("h5py")
netCDF4 = pytest.importorskip("netCDF4")
if not list(BUILD.glob("lib/*/librelayout_hdf5.so")):
    pytest.skip("this build has no module for HDF5", allow_module_level=True)

PYTHON = ["env", *PYTHON_PACKAGE, sys.executable, "-m", "mpi4py"]
CHECKS = [*PYTHON, Path(__file__).with_name("on_ranks.py")]
START = """
import sys, numpy as np
from mpi4py import MPI
from relayout import Context, Layout
context = Context(MPI.COMM_WORLD)
layout = Layout.block_cyclic((1500, 1001), (10, 1001), (context.size, 1))
"""


@pytest.mark.parametrize("ranks", [1, 3])
def test_on_ranks(folder, ranks):
    job = mpirun(ranks, *CHECKS, folder)
    assert job.stdout.count("ok") == ranks and "HDF5-DIAG" not in job.stderr


def test_a_shortage_of_descriptors_passes(folder):
    mpirun(2, *CHECKS, folder, "without_descriptors_at_first")


def test_a_killed_rank_leaves_the_old_file(folder):
    (folder / "a.h5").write_text("old")
    mpirun(2, *CHECKS, folder, "with_a_killed_rank", status=None)
    assert (folder / "a.h5").read_text() == "old" and list(folder.glob("*partial*"))


def test_fortran_sees_the_axes_in_reverse(folder):
    if not (BUILD / "tests/fortran_files").exists():
        pytest.skip("this build has no Fortran")
    values = np.arange(24.0).reshape(6, 4)
    with netCDF4.Dataset(folder / "model.nc", "w") as file:
        axes = file.createDimension("lat", 6), file.createDimension("lon", 4)
        file.createVariable("t", "f4", axes, zlib=True)[:] = values
    values.astype(">f4").tofile(folder / "big.raw")
    mpirun(2, BUILD / "tests/fortran_files", cwd=folder)
    with h5py.File(folder / "state.h5") as file:
        assert (file["fields/u"][()] == values).all() and (file["turned"][()] == values.T).all()
        assert (file["window"][()] == np.pad(values, [(0, 0), (1, 0)])).all()
    dump = run("h5dump", "-d", "/fields/u", folder / "state.h5").stdout
    assert "H5T_IEEE_F64LE" in dump and "(5,0): 20, 21, 22, 23" in dump


def logged(folder, hosts, program, **variables):
    """Its reads and its writes, as rows of the rank, the offset and the bytes."""
    log = folder / "log"
    log.unlink(missing_ok=True)
    command = ["env", f"LD_PRELOAD={BUILD}/tests/libfile_log.so", *PYTHON, "-c", START + program]
    run("mpirun", *on_hosts(hosts, *command), cwd=folder, env={"FILE_LOG": log, **variables})
    lines = [line.split() for line in log.read_text().splitlines()]
    return (np.array([[x[0], *x[2:]] for x in lines if x[1] == way], int) for way in "rw")


def test_few_ranks_touch_the_file_in_aligned_stretches(folder):
    program = "context.save('a.npy', np.ones(layout.local_shape(context.rank)), layout)\n"
    program += "assert (context.load('a.npy', layout) == 1).all()"
    reads, writes = logged(folder, "aaaabb", program, RELAYOUT_FILE_RANKS=2)
    assert set(writes[:, 0]) == set(reads[reads[:, 2] > 10_000, 0]) == {0, 2, 4, 5}
    data = writes[writes[:, 2] > 128]
    assert data[:, 2].sum() == 1500 * 1001 * 8 and len(data) < 20
    assert [offset for offset in data[:, 1] if offset % (256 << 10)] == [128]


def test_each_chunk_is_read_once(folder):
    with h5py.File(folder / "a.h5", "w") as file:
        values = np.random.default_rng(0).random((1500, 1001))
        dataset = file.create_dataset("x", data=values, chunks=(130, 300), compression=1)
        chunks = [dataset.id.get_chunk_info(n) for n in range(dataset.id.get_num_chunks())]
    reads, _ = logged(folder, "aaa", "context.load('a.h5', layout, name='x')")
    for chunk in chunks:
        assert (reads[:, 1:] == (chunk.byte_offset, chunk.size)).all(axis=1).sum() == 1


def test_a_box_reads_only_its_part(folder):
    np.save(folder / "a.npy", np.ones((1500, 1001)))
    boxes = "[((0, 0), (10, 1001)), ((1490, 0), (1500, 1001))]"
    reads, _ = logged(folder, "aa", f"context.load('a.npy', Layout.boxes((1500, 1001), {boxes}))")
    assert reads[:, 2].sum() < 1 << 20


def test_the_runtime_links_no_hdf5():
    assert "hdf5" not in run("ldd", BUILD / "lib/librelayout_c.so").stdout
