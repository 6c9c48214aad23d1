"""What Python frees, when, and on which thread. Two ranks run the case that the argument names."""

import atexit
import gc
import signal
import sys
import threading
import time
import weakref

import numpy as np
from mpi4py import MPI
from relayout import Context, Layout, Transform

world = MPI.COMM_WORLD


def job(size=512):
    rows, cols = (Layout.split((size, size), grid) for grid in [(2, 1), (1, 2)])
    plan = Context(world).plan(Transform(rows, cols))
    return plan, np.ones((size // 2, size)), np.zeros((size, size // 2))


def start_first(plan, b, a):
    """Rank 1's request is open until rank 0 comes, which is when rank 1 has left it alone."""
    if world.rank == 0:
        world.recv(source=1)
    request = plan.start(b, a)
    if world.rank == 0:
        request.wait()
    else:
        world.send(None, 0)
    return request


def interrupted_start():
    """The interrupt comes just when the library has the arrays."""
    plan, b, a = job()
    alive = weakref.ref(a)

    def interrupt(frame, event, _):
        if event == "return" and frame.f_locals.get("name") == "start":
            signal.raise_signal(signal.SIGINT)

    if world.rank == 0:
        sys.setprofile(interrupt)
        try:
            plan.start(b, a)
        except KeyboardInterrupt as error:
            # Only the collector drops the request now, which does not wait.
            error.cycle = error
        else:
            raise AssertionError("there was no interrupt")
        del b, a
        gc.collect()
        assert alive() is not None
        a = alive()
    world.Barrier()
    if world.rank == 1:
        plan.start(b, a).wait()
    MPI.Finalize()
    assert a.all()


def leave(error):
    plan, b, a = job()
    if world.rank == 0:
        request = plan.start(b, a)
        raise error
    world.Barrier()
    request.wait()


def exception_with_a_request():
    leave(ValueError("a fault of the program"))


def exit_with_a_request():
    leave(SystemExit("a fault of the program"))


def exception_with_many_requests():
    plan, b, a = job(8)
    if world.rank == 0:
        print([[plan.start(b, a) for _ in range(200)], float("a fault of the program")])
    world.Barrier()


def exception_with_a_temporary():
    plan, b, a = job()
    if world.rank == 0:
        print([plan.start(b, a), float("a fault of the program")])
    world.Barrier()


def open_at_exit():
    """Only MPI_Finalize ends it, when the arrays' names are long gone."""
    global kept
    plan, b, a = job(2048)
    time.sleep(0.3 * (world.rank == 0))
    kept = plan.start(b, a)


def failure_at_exit():
    global kept
    plan, b, a = job()
    time.sleep(0.3 * (world.rank == 0))
    kept = plan.start(b, a[1:])


def use_at_exit():
    state = []
    atexit.register(lambda: state[0].execute(*state[1:]) or print(state[2].all()))
    state += job()


def use_in_del():
    class Owner:
        def __del__(self):
            self.plan.execute(self.b, self.a)
            print(self.a.all())

    owner = Owner()
    owner.plan, owner.b, owner.a = job()
    owner.cycle = owner
    del owner
    gc.collect()


def collected_request():
    """The collector does not wait for a rank that is waiting for this one."""
    plan, b, a = job()
    if world.rank == 1:
        cycle = [plan.start(b, a)]
        cycle.append(cycle)
        del cycle
        gc.collect()
    world.Barrier()
    if world.rank == 0:
        plan.start(b, a).wait()
    plan.start(b, a, beta=1).wait()
    assert (a == 2).all()


def contexts_are_freed_together():
    freed = []
    key = MPI.Comm.Create_keyval(
        copy_fn=lambda *_: True, delete_fn=lambda *_: freed.append(threading.get_ident())
    )
    world.Set_attr(key, True)
    held = [job()[0]]
    if world.rank == 0:
        thread = threading.Thread(target=held.clear)
        thread.start()
        thread.join()
    later = [Context(world)]
    assert freed == []
    held.clear()
    assert freed == []
    later.append(Context(world))
    assert freed == [threading.get_ident()]
    world.Delete_attr(key)


def context_while_open():
    request = start_first(*job())
    Context(world)
    request.wait()


def communicator_while_open():
    other = job()[0]
    for _ in range(2):
        request = start_first(*job())
        communicator = other.communicator()
        assert communicator.rank == world.rank
        communicator.Free()
        request.wait()


def blocked_thread():
    """One thread is in `execute` already when another starts a request on another context."""
    (first, b, a), (second, _, c), requests = job(), job(), []
    for checked in (True, False):
        first.checked = checked
        if world.rank == 0:
            thread = threading.Timer(0.2, lambda: requests.append(second.start(b, c)))
            thread.start()
            first.execute(b, a)
            thread.join()
            requests.pop().wait()
        else:
            time.sleep(0.4)
            second.start(b, c).wait()
            first.execute(b, a)
    assert a.all() and c.all()


globals()[sys.argv[1]]()
