"""`save` and `load` against NumPy. The arguments are a folder, and perhaps one check's name."""

import os
import signal
import struct
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from mpi4py import MPI
from relayout import Context, Error, Layout

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
context = Context(world)
folder = Path(sys.argv[1])
path = folder / "a.npy"
whole = np.arange(35.0 * 6).reshape(35, 6)
slabs = Layout.split(whole.shape, (ranks, 1))
own = whole[slabs.slices(rank)]


def once(action):
    world.Barrier()
    if rank == 0:
        action()
    world.Barrier()


def with_header(text, data=b""):
    return b"\x93NUMPY\x01\x00" + struct.pack("<H", len(text)) + text.encode() + data


def check_any_dtype():
    record = [("é名", ">i2", (2,)), ("b", [("c", ">f8"), ("d", "S3")], (2,)), ("e", ">U2")]
    for dtype in map(np.dtype, ["?", ">M8[s]", "<U3", ">c16", np.longdouble, record]):
        values = np.zeros(whole.shape, dtype)
        values[...] = whole.astype(int)
        context.save(path, values[slabs.slices(rank)], slabs)
        assert np.load(path).dtype == dtype and (np.load(path) == values).all()
        loaded = context.load(path, slabs)
        assert (
            loaded.dtype == dtype.newbyteorder("=") and (loaded == values[slabs.slices(rank)]).all()
        )
    context.save(path, own, slabs, dtype="bfloat16", sync=True)
    assert (context.load(path, slabs, dtype=float) == own).all()
    context.save(path, np.asfortranarray(own), slabs, dtype="f4")
    assert context.read_header(path) == (whole.shape, np.dtype("f4"), "F", 128)
    assert (np.load(path) == whole).all()


def check_windows():
    once(lambda: np.save(path, whole))
    expected = np.zeros(whole.shape)
    expected[3:30, 1:3] = whole[3:30, 1:3]
    assert (context.load(path, slabs.window((3, 1), (27, 2))) == expected[slabs.slices(rank)]).all()


def check_raw_elements():
    raw = folder / "raw"
    once(lambda: raw.write_bytes(b"head" * 3 + bytes(whole.nbytes) + b"tail"))
    context.save(raw, own, slabs, offset=12, order="F")
    assert raw.read_bytes() == b"head" * 3 + whole.tobytes("F") + b"tail"
    assert (context.load(raw, slabs, offset=12, order="F", dtype=float) == own).all()
    part = Layout.split((20, 3), (ranks, 1))
    options = dict(offset=12, order="F", shape=whole.shape, start=(5, 2), file_dtype=float)
    assert (
        context.load(raw, part, dtype="f4", **options) == whole[5:25, 2:5][part.slices(rank)]
    ).all()
    context.save(folder / "new", own, slabs, offset=3)
    assert (folder / "new").read_bytes() == bytes(3) + whole.tobytes()


def check_awkward_names():
    for name in ["12:30 é.npy", "n" * 250]:
        context.save(folder / name, own, slabs)
        assert (context.load(folder / name, slabs) == own).all()
    once(lambda: (np.save(path, [0]), path.chmod(0o640), (folder / "link").symlink_to("a.npy")))
    context.save(folder / "link", own, slabs)
    assert (np.load(path) == whole).all() and path.stat().st_mode & 0o777 == 0o640


def check_bad_files():
    once(lambda: np.save(path, whole))
    good = path.read_bytes()
    header = "{{'descr': {}, 'fortran_order': False, 'shape': {}}}".format
    for content, message in [
        (None, "No such file"),
        (b"", "it is no .npy file"),
        (b"PK\3\4" + good, "it is no .npy file"),
        (good[:-1], "too short: it has 1807 bytes, and its 35x6 array needs 1808"),
        (good[:40], "ends within its header"),
        (good[:6] + b"\4" + good[7:], "version 4.0"),
        (b"\x93NUMPY\2\0\xff\xff\xff\xff", "the most is 262144"),
        (with_header(header("'|O'", (35, 6))), "Python objects"),
        (with_header(header("[('a', '<f8'), ('b', '|O')]", (35, 6))), "Python objects"),
        (
            with_header(header("'<f8'", (6, 35)), whole.tobytes()),
            r"shape \(6, 35\), but the layout",
        ),
        (with_header(header("'<f8'", ())), r"shape \(\), but the layout"),
        (with_header(header("'<c8'", (35, 6)), whole.tobytes()), "complex64 cannot be converted"),
        (with_header(header("__import__('os')", (35, 6))), "malformed"),
        (with_header(header("[('a', " * 99, (35, 6))), "records within"),
    ]:
        once(lambda: path.unlink() if content is None else path.write_bytes(content))
        out = np.full(own.shape, -1.0)
        with pytest.raises(Error, match=message):
            context.load(path, slabs, out=out)
        assert (out == -1).all()
    once(lambda: (path.write_bytes(good), os.mkfifo(folder / "pipe")))
    last = rank == ranks - 1
    for call, message in [
        (lambda: context.load(folder, slabs), "not a regular file"),
        (lambda: context.load(folder / "pipe", slabs), "not a regular file"),
        (lambda: context.load(path, slabs, start=(1, 0)), "does not lie inside its array"),
        (lambda: context.load(path, slabs, offset=200, dtype=float), "too short"),
        (lambda: context.load(path, slabs, offset=-1, dtype=float), "the offset is -1"),
        (lambda: context.load(None if last else path, slabs), "NoneType"),
        (lambda: context.save(folder / "no/such.npy", own, slabs), "cannot save .*No such file"),
        (lambda: context.save(folder, own, slabs), "directory"),
        (lambda: context.save(path, own[:, last:], slabs), "its shape is"),
        (lambda: context.save(path, None if last else own, slabs, dtype=float), "array absent"),
        (lambda: context.save(path, None, Layout.boxes((2,), []), dtype=float), "no box holds"),
    ] + [(lambda: context.save(folder / f"{rank}.npy", own, slabs), "different paths")] * (
        ranks > 1
    ):
        with pytest.raises(Error, match=message):
            call()
    assert path.read_bytes() == good and not list(folder.glob("*partial*"))


def check_small_floats_by_any_name():
    saved = np.arange(210, dtype="u1").reshape(whole.shape)
    for descr in ("V1", [("float8_e4m3fn", "V1")], [("dlpack10_8", "V1")]):
        once(lambda: np.save(path, saved.view(descr)))
        loaded = context.load(path, slabs, dtype="float8_e4m3fn")
        assert (loaded.view("u1") == saved[slabs.slices(rank)]).all()
    with pytest.raises(Error, match="cannot be converted"):
        context.load(path, slabs, dtype="float8_e5m2")


def check_a_conversion_where_ranks_have_nothing():
    lists = context.layout(whole.shape, indices=np.arange(35 if rank == 0 else 0))
    for nothing in (None, np.empty((0, 6), "i1")):
        context.save(path, whole if rank == 0 else nothing, lists, dtype="f4")
        assert np.load(path).dtype == "f4" and (np.load(path) == whole).all()


def check_the_access_list_and_the_group_are_kept():
    nobody = 2**32 - 1
    entries = [(1, 6, nobody), (2, 4, 4321), (4, 0, nobody), (16, 6, nobody), (32, 0, nobody)]
    acl = struct.pack("<I", 2) + b"".join(struct.pack("<HHI", *entry) for entry in entries)
    shared = folder / "shared.npy"
    group = 4321 if os.geteuid() == 0 else os.getgroups()[-1]

    def prepare():
        shared.touch()
        os.chown(shared, -1, group)
        os.setxattr(shared, "system.posix_acl_access", acl)

    once(prepare)
    context.save(shared, own, slabs)
    assert os.getxattr(shared, "system.posix_acl_access") == acl and shared.stat().st_gid == group


def check_a_load_gives_one_version():
    """The last rank saves all the time, and each version has a type and a value of its own."""
    saves = rank == ranks - 1
    job = Context(world.Split(saves))
    parts = Layout.split((1 << 16,), (job.size,))
    once(lambda: np.save(path, np.zeros(parts.shape)))
    if saves:
        done, version = world.Ibarrier(), 0
        while not done.Test():
            version += 1
            job.save(path, np.full(parts.shape, version, "i8" if version % 2 else "f8"), parts)
        return
    for _ in range(150):
        loaded = job.gather(job.load(path, parts), parts)
        if job.rank == 0:
            assert loaded.min() == loaded.max() and loaded[0] % 2 == (loaded.dtype == "i8")
    world.Ibarrier().Wait()


def check_saves_at_several_offsets_at_once():
    alone, record, raw = Context(MPI.COMM_SELF), Layout.split((1 << 16,), (1,)), folder / "records"
    for step in range(8):
        once(lambda: raw.unlink(missing_ok=True) if step % 2 else None)
        alone.save(raw, np.full(record.shape, step + rank), record, offset=rank << 19)
        world.Barrier()
        assert (np.fromfile(raw, int) == np.repeat(step + np.arange(ranks), 1 << 16)).all()


def as_a_colleague():
    """Root becomes a member of the group of another user's file."""
    os.setgroups([4321])
    os.seteuid(1234)
    context.save(path, own, slabs)
    os.seteuid(0)


def large():
    layout = Layout.block_cyclic((4000, 4000), (50, 50), (ranks, 1))
    return np.ones(layout.local_shape(rank)), layout


def on_a_full_disk():
    with pytest.raises(Error, match="cannot save .*No space left"):
        context.save(path, *large())


def with_a_killed_rank():
    def kill_once_it_has_begun():
        while not list(folder.glob("*partial*")):
            pass
        os.kill(os.getpid(), signal.SIGKILL)

    arguments = large()
    if rank == ranks - 1:
        threading.Thread(target=kill_once_it_has_begun).start()
    context.save(path, *arguments)


for name, check in list(globals().items()):
    if name in sys.argv[2:] or (name.startswith("check_") and not sys.argv[2:]):
        check()
print("ok")
