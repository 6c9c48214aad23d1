"""Open files and HDF5, against NumPy, h5py and netCDF4. The arguments are a folder, and perhaps one
check's name."""

import os
import resource
import signal
import struct
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
context = Context(world)
small = Context(world, workspace_bytes=64 << 10)
folder = Path(sys.argv[1])
path = folder / "a.h5"
whole = np.arange(70.0 * 60).reshape(70, 60)
rows, cols = (Layout.split(whole.shape, grid) for grid in ((ranks, 1), (1, ranks)))
own = whole[rows.slices(rank)]


def once(action):
    world.Barrier()
    if rank == 0:
        action()
    world.Barrier()


def with_h5py(action, mode="w", at=path, **options):
    def act():
        with h5py.File(at, mode, **options) as file:
            action(file)

    once(act)


def stored(name, at=path):
    world.Barrier()
    with h5py.File(at) as file:
        found = file[name][()]
    world.Barrier()
    return found


def has_no_partial_file():
    world.Barrier()
    left = list(folder.glob("*partial*"))
    world.Barrier()
    return not left


def check_h5py_reads_what_is_saved():
    kinds = "f2 f4 f8 >f8 c8 c16 >c8 i1 i2 >i4 i8 u1 u8 ? S4 <M8[s] g".split()
    values = {f"of/{kind}/é": (whole % 100).astype(int).astype(kind) for kind in kinds}
    with context.open(path, "w") as file:
        for name, array in values.items():
            file.save(array[cols.slices(rank)], cols, name=name)
        file.save(own % 100, rows, name="brain", dtype="bfloat16")
        file.save(own, rows, name="turned", reversed=True, dtype=">f4")
        assert sorted(file.names()) == sorted([*values, "brain", "turned"])
        assert (file.load(rows, name="turned", reversed=True) == own).all()
    for name, array in values.items():
        assert stored(name).dtype == array.dtype and (stored(name) == array).all(), name
        assert (context.load(path, rows, name=name) == array[rows.slices(rank)]).all()
    assert (stored("brain") == whole % 100).all()
    assert stored("turned").dtype == ">f4" and (stored("turned") == whole.T).all()


def check_records_come_back():
    for dtype in ([("a", "<i2"), ("b", "<f8", (2,))], "<U3", [("float8_e4m3fn", "V1")]):
        values = np.frombuffer(b"a\0\0\0" * whole.size * 5, dtype, whole.size).reshape(whole.shape)
        context.save(path, values[rows.slices(rank)], rows, name="records")
        loaded = context.load(path, cols, name="records")
        assert loaded.dtype == dtype and loaded.tobytes() == values[cols.slices(rank)].tobytes()


def check_what_h5py_writes_is_loaded():
    record = np.dtype([("it's", ">i2"), ("x", [("y", "<f4", (2,))])], align=True)
    forms = {
        "plain": {},
        "big": dict(dtype=">f4"),
        "chunks": dict(chunks=(16, 7), maxshape=(None, 60)),
        "gzip": dict(
            chunks=(9, 25), compression="gzip", shuffle=True, fletcher32=True, dtype=">i4"
        ),
        "one chunk": dict(chunks=whole.shape, compression="gzip"),
        "complex": dict(dtype=">c16", compression="gzip"),
    }

    def write(file):
        for name, options in forms.items():
            file.create_dataset(name, data=whole.astype(options.get("dtype", "f8")), **options)
        file["records"] = whole.astype(record)
        file.create_dataset("unwritten", whole.shape, "f8", fillvalue=7)
        file.create_dataset("sparse", whole.shape, "f8", chunks=(10, 10), fillvalue=7)[:5] = 1
        file["step"] = 41
        file["text"] = ["a", "bc"]
        file.create_dataset("outside", data=whole, external=str(folder / "outside.raw"))
        file["soft"] = h5py.SoftLink("/big")
        file["far"] = h5py.ExternalLink("other.h5", "/x")

    with_h5py(lambda file: file.create_dataset("x", data=-whole), at=folder / "other.h5")
    for options in ({}, dict(libver=("v110", "v110"), userblock_size=1024)):
        with_h5py(write, **options)
        part = Layout.split((40, 31), (ranks, 1))
        for job in (context, small):
            with job.open(path) as file:
                for name in [*forms, "unwritten", "sparse", "soft", "far", "outside", "records"]:
                    expected = stored(name)
                    assert (file.load(cols, name=name) == expected[cols.slices(rank)]).all(), name
                    if name != "records":
                        window = file.load(part, name=name, start=(11, 20), dtype="c16")
                        assert (window == expected[11:51, 20:51][part.slices(rank)]).all(), name
                assert file.load(Layout.boxes((1,), [((0,), (1,))] * ranks), name="step") == [41]
                assert file.read_header("gzip") == (whole.shape, np.dtype(">i4"), "C", -1)
                with pytest.raises(Error, match="differ in length"):
                    file.load(Layout.split((2,), (1,)), name="text")


def check_netcdf_variables():
    import netCDF4

    def write():
        with netCDF4.Dataset(folder / "model.nc", "w") as file:
            for name, length in ("time", None), ("lat", 70), ("lon", 60):
                file.createDimension(name, length)
            group = file.createGroup("ocean")
            variable = group.createVariable("t", ">f4", file.dimensions, zlib=True, endian="big")
            variable[0], variable[1] = -whole, whole
        netCDF4.Dataset(folder / "classic.nc", "w", format="NETCDF3_CLASSIC").close()

    once(write)
    frame, where = Layout.split((1, 70, 60), (1, ranks, 1)), dict(name="ocean/t", start=(1, 0, 0))
    assert (context.load(folder / "model.nc", frame, **where) == own).all()
    with context.open(folder / "model.nc", "r+") as file:
        file.save(2 * own[None], frame, **where)
    with netCDF4.Dataset(folder / "model.nc") as file:
        assert (file["ocean/t"][:] == [-whole, 2 * whole]).all()
    with pytest.raises(Error, match="no HDF5 or NetCDF-4 file"):
        context.load(folder / "classic.nc", frame, **where)


def check_one_call_keeps_the_other_datasets():
    with_h5py(lambda file: file.attrs.create("title", 5), at=folder / "state")
    for name, array in ("u", own), ("v", -own), ("u", 2 * own), ("v", own.astype("i4")):
        context.save(folder / "state", array, rows, name=name)
    assert (stored("u", folder / "state") == 2 * whole).all()
    assert stored("v", folder / "state").dtype == "i4"
    with h5py.File(folder / "state") as file:
        assert file.attrs["title"] == 5
        assert (context.load(folder / "state", rows, name="v") == own).all()
    # As it was before there was HDF5.
    context.save(folder / "named.h5", own, rows)
    assert (np.load(folder / "named.h5") == whole).all()


def check_windows_are_saved():
    expected = np.zeros((100, 130))
    expected[3:73, :60], expected[20:90, 65:125] = whole, -whole
    for name, where, read in [
        ("w.h5", dict(name="x"), lambda at: stored("x", at)),
        ("w.npy", {}, np.load),
        ("w.raw", dict(offset=5), lambda at: np.fromfile(at, offset=5).reshape(100, 130)),
    ]:
        for mode in ("w", "r+", None):
            once(lambda: (folder / name).unlink(missing_ok=True))
            first, second = (dict(where, start=at, shape=(100, 130)) for at in ((3, 0), (20, 65)))
            if mode != "w":
                small.save(folder / name, own, rows, **first)
            if mode is None:
                small.save(folder / name, -own, rows, **second)
            else:
                with small.open(folder / name, mode) as file:
                    if mode == "w":
                        file.save(own, rows, **first)
                    file.save(-own, rows, **second)
            assert (read(folder / name) == expected).all(), (name, mode)


def check_tiles_in_many_rounds():
    splits = [np.r_[0:70:4, 70], np.r_[0:60:7, 60]]
    i, j = np.indices((18, 9))
    for owners in (i % ranks, -j % ranks, (i + j) % ranks, i * j % ranks):
        tiles = Layout.tiled(splits, owners)
        local = context.reshard(own, rows, tiles)
        small.save(path, local, tiles, name="x")
        assert (stored("x") == whole).all() and (small.load(path, tiles, name="x") == local).all()
    line = Layout.tiled([np.r_[0:4200:100, 4200]], np.arange(42) % ranks)
    small.save(folder / "line.npy", context.scatter(whole.ravel(), line), line)
    assert (np.load(folder / "line.npy") == whole.ravel()).all()


def check_in_place_costs_only_what_is_written():
    raw, far = folder / "frames", 1 << 33
    with context.open(raw, "w") as file:
        for offset in (far, 0):
            file.save(own, rows, offset=offset)
    before = raw.stat().st_ino
    with context.open(raw, "r+") as file:
        file.save(-own, rows, offset=far // 2, dtype=">f4")
        assert (file.load(rows, offset=far // 2, file_dtype=">f4", dtype="f8") == -own).all()
    assert raw.stat().st_ino == before
    context.save(raw, 2 * own, rows, offset=0)
    assert raw.stat().st_blocks * 512 < 1 << 20
    for offset, dtype, factor in (0, "f8", 2), (far // 2, ">f4", -1), (far, "f8", 1):
        assert (np.fromfile(raw, dtype, whole.size, offset=offset) == factor * whole.ravel()).all()


def check_a_reader_keeps_its_version():
    with_h5py(lambda file: file.create_dataset("x", data=whole, compression="gzip"))
    with context.open(path) as old:
        with context.open(path, "w") as new:
            new.save(-own, rows, name="x")
        assert (old.load(rows, name="x") == own).all() and (stored("x") == -whole).all()


def check_an_exception_leaves_the_old_file():
    context.save(path, own, rows, name="x")
    before = path.read_bytes()
    for fails in (True, rank == ranks - 1):
        with pytest.raises(KeyError if fails else Error, match="late"):
            with context.open(path, "w") as file:
                file.save(-own, rows, name="x")
                if fails:
                    raise KeyError("late")
        assert path.read_bytes() == before and has_no_partial_file()
    context.open(path, "w").save(-own, rows, name="x")
    assert path.read_bytes() == before and has_no_partial_file()

    file, limits = context.open(path, "w"), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, limits[1]))
    with pytest.raises(Error, match="too large"):
        file.save(own, rows, name="x")
    resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    with pytest.raises(Error, match="an earlier save"):
        file.close()
    assert path.read_bytes() == before and has_no_partial_file()


def check_bad_requests():
    with context.open(path, "w") as file:
        file.save(own, rows, name="g/x")
        for call, message in [
            (lambda: file.save(own, rows), "needs a name; it has g/x"),
            (lambda: file.save(own, rows, offset=0), "no offset"),
            (lambda: file.save(own, rows, name="g"), "is a group"),
            (lambda: file.save(own, rows, name="g/x/y"), "'g/x' is no group"),
            (lambda: file.save(own, rows, name="y", start=(1, 0)), "needs that array's shape"),
            (lambda: file.save(own, rows, name="g/x", start=(1, 0)), "does not lie inside"),
            (lambda: file.save(own, rows, name="g/x", dtype="f4"), "holds float64, not float32"),
            (lambda: file.save(own, rows, name=""), "not empty"),
            (lambda: file.load(rows, name="x"), "no dataset 'x'; it has g/x$"),
            (lambda: context.save(folder / "b.npy", own, rows, name="x"), "ends in .h5"),
            (lambda: context.open(folder / "none", "r+"), "No such file"),
            (lambda: context.open(path, "a"), "must be r, w or r"),
        ] + [(lambda: file.save(own, rows, name=f"{rank}"), "different")] * (ranks > 1):
            with pytest.raises(Error, match=message):
                call()
        assert file.names() == ["g/x"]
    with pytest.raises(Error, match="has been closed"):
        file.load(rows, name="g/x")
    with context.open(folder / "b.npy", "w") as file:
        file.save(own, rows)
        with pytest.raises(Error, match="holds one array"):
            file.save(own, rows)


def check_damaged_files():
    places = []

    def write(file):
        dataset = file.create_dataset("x", data=whole, chunks=(5, 20), compression="gzip")
        places.append(dataset.id.get_chunk_info(dataset.id.get_num_chunks() - 1).byte_offset + 20)

    with_h5py(write)
    good, last = path.read_bytes(), world.bcast(places)[0]
    for content, message in [
        (good[:last] + bytes(8) + good[last:][8:], "inflate"),
        (good[:-100], "truncated"),
        (good[:9], "HDF5 failed"),
        (good.replace(b"TREE", b"EERT"), "HDF5 failed"),
        (b"GRIB" + good, "no HDF5"),
    ]:
        once(lambda: path.write_bytes(content))
        for job in (context, small):
            out = np.full(own.shape, -1.0)
            with pytest.raises(Error, match=message):
                job.load(path, rows, name="x", out=out)
            assert (out == -1).all()
    with_h5py(lambda file: file.create_dataset("x", data=0 * whole, compression="lzf"))
    try:
        # It works where h5py has given its filter to the same HDF5.
        assert not context.load(path, rows, name="x").any()
    except Error as error:
        assert "filter" in str(error)


def check_headers_that_numpy_reads():
    npy, column = folder / "c.npy", Layout.split((2,), (1,))
    names = "<d >d float32 ? b H l q e D complex64 uint8 half int float datetime64[s] f8,>i2 g"
    records = ["u'<f8'", "[(u'x', '>f8', (2L,)), ('y', '<h')]"]
    for descr in [*map(repr, names.split()), *records]:
        text = f"{{u'descr': {descr}, 'fortran_order': False, 'shape': (2L,)}}".encode()
        data = bytes([1] * 2 + list(range(70)))
        once(lambda: npy.write_bytes(b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text + data))
        loaded, expected = context.load(npy, column), np.load(npy)
        assert loaded.dtype == expected.dtype.newbyteorder("="), descr
        assert rank > 0 or loaded.tobytes() == expected.astype(loaded.dtype).tobytes(), descr
    text = b"{'descr': '<f1', 'fortran_order': False, 'shape': (2,)}"
    once(lambda: npy.write_bytes(b"\x93NUMPY\1\0" + struct.pack("<H", len(text)) + text + b"ab"))
    assert context.load(npy, column, dtype="float8_e5m2").tobytes() == b"ab"[: 2 * (rank == 0)]


def without_descriptors_at_first():
    limits, taken = resource.getrlimit(resource.RLIMIT_NOFILE), []
    world.Barrier()
    resource.setrlimit(resource.RLIMIT_NOFILE, (200, limits[1]))
    with pytest.raises(OSError):
        while True:
            taken.append(os.open(folder, os.O_RDONLY))
    for tries in range(100):
        try:
            context.save(path, own, rows, name="x")
            break
        except Error as error:
            assert "Too many open files" in str(error)
        os.close(taken.pop())
    assert tries > 0 and (stored("x") == whole).all()


def with_a_killed_rank():
    with context.open(path, "w") as file:
        file.save(own, rows, name="x")
        if rank == ranks - 1:
            os.kill(os.getpid(), signal.SIGKILL)


for name, check in list(globals().items()):
    if name in sys.argv[2:] or (name.startswith("check_") and not sys.argv[2:]):
        once(lambda: name.startswith("check_") and path.unlink(missing_ok=True))
        check()
print("ok")
