"""Jobs of a workflow, on 4 ranks or more. The first argument names one, and rank 0 prints JSON."""

import json
import os
import signal
import subprocess
import sys
import time

import numpy as np
from mpi4py import MPI
from relayout import Context, Error, Layout, Transform

world = MPI.COMM_WORLD
rank, ranks = world.rank, world.size
hosts = os.environ.get("HOSTS", "node001 node017 node018 node018").split()
context = Context(world, host=hosts[rank % len(hosts)])


def uneven(size=96):
    """On the default hosts, a profile gives another relabeling than the volume does."""
    source = Layout.block_cyclic((size, size), (8, 8), (4, 1))
    return Transform(source, Layout.block_cyclic((size, size), (size // 4, size), (2, 1)))


def execute(plan, times=1):
    source = np.ones(plan._sources[0].local_shape(rank))
    target = np.zeros(plan.target.local_shape(rank))
    for _ in range(times):
        plan.execute(source, target)
    assert target.all()


def on_first_rank(*command):
    if rank == 0:
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    world.Barrier()


def plan(options="{}"):
    try:
        made = context.plan(uneven(), **{"relabel": "optimal", **json.loads(options)})
    except Error as error:
        return {"errors": world.allgather(str(error))}
    execute(made)
    return vars(made.summary)


def without_profile():
    """The relabelings of several kinds of layouts, of which some have a choice of senders."""
    shape = (60, 40)
    rows = Layout.split(shape, (ranks, 1))
    cyclic = Layout.block_cyclic(shape, (7, 9), (2, ranks // 2), "col")
    copies = Layout.split(shape, (2, 1)).replicated([n % 2 for n in range(ranks)])
    listed = context.layout(shape, indices=np.random.default_rng(rank % 3).permutation(60)[:50])
    transforms = [uneven(), Transform(cyclic, rows), Transform(copies, cyclic)]
    transforms += [Transform(copies, rows, combine="sum"), Transform(listed, rows, missing="keep")]
    plans = [context.plan(one, relabel="optimal", profile="@none") for one in transforms]
    return [one.summary.relabeling for one in plans]


def steady(method, *change):
    """The relabeling before and after a command and many other plans, and that of a new context."""
    first = context.plan(uneven(), relabel=method).summary.relabeling
    on_first_rank(*change)
    for size in range(100, 1300, 4):
        context.plan(uneven(size), relabel="optimal")
    again = [context.plan(uneven(), dtype, method).summary.relabeling for dtype in ("f8", "i8")]
    other = Context(world, host=hosts[rank])
    return [first, *again, other.plan(uneven(), relabel=method).summary.relabeling]


def report(how):
    made = context.plan(uneven(), relabel="fastest", checked=how != "unchecked")
    if how == "requests":
        arrays = [np.ones(side.local_shape(rank)) for side in (made._sources[0], made.target)]
        for _ in range(200):
            made.start(*arrays).wait()
    elif how == "many plans":
        execute(made, 199)
        for size in range(100, 9000, 4):
            last = context.plan(uneven(size), relabel="optimal")
        execute(last)
    elif how == "two contexts":
        execute(made, 150)
        with Context(world, host=hosts[rank]) as other:
            execute(other.plan(uneven(), relabel="fastest"), 50)
    else:
        execute(made, 200)
    if how == "closed":
        context.close()
        on_first_rank(os.environ["COMMAND"], "cache", "backup", os.environ["BACKUP"])
    return made.summary.time_after_s if how != "closed" else None


def late(checked):
    """Twenty executions, each of which waits 20 ms for one rank."""
    rows, cols = Layout.split((64, 64), (ranks, 1)), Layout.split((64, 64), (1, ranks))
    made = context.plan(Transform(rows, cols), checked=checked == "checked")
    for _ in range(20):
        time.sleep(0.02 if rank == 1 else 0)
        execute(made)


def bystander():
    """Rank 0 has no part in it. Returns the least time of the rank that takes longest."""
    shape = (3000, 3000)
    made = context.plan(Transform(*(Layout.split(shape, (1, 1), [n]) for n in (1, 2))))
    arrays = [np.ones(side.local_shape(rank)) for side in (made._sources[0], made.target)]
    seconds = []
    for _ in range(10):
        world.Barrier()
        start = time.perf_counter()
        made.execute(*arrays)
        seconds.append(time.perf_counter() - start)
    return world.allreduce(min(seconds), MPI.MAX)


def frozen(process):
    """The seconds that closing three contexts takes, with a daemon that has stopped meanwhile."""
    others = [Context(world) for _ in range(3)]
    for one in others:
        execute(one.plan(uneven()))
    world.Barrier()
    os.kill(int(process), signal.SIGSTOP)
    start = time.perf_counter()
    for one in others:
        one.close()
    return time.perf_counter() - start


result = globals()[sys.argv[1]](*sys.argv[2:])
if rank == 0:
    print(json.dumps(result))
