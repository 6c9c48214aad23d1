"""A program that loads ScaLAPACK privately, as Python does, and calls the prefixed names."""

import ctypes
import os
import sys
from ctypes import byref, c_double, c_int

import mpi4py.MPI  # noqa: F401

scalapack = ctypes.CDLL(os.environ["SCALAPACK_LIBRARY"], ctypes.RTLD_LOCAL)
drop_in = ctypes.CDLL(sys.argv[1], ctypes.RTLD_LOCAL)
context = c_int()
scalapack.Cblacs_get(0, 0, byref(context))
scalapack.Cblacs_gridinit(byref(context), b"R", 1, 1)

one, two, alpha, beta = byref(c_int(1)), byref(c_int(2)), byref(c_double(1)), byref(c_double(0))
# The second matrix is replicated.
for first_owner in (0, -1):
    descriptor = (c_int * 9)(1, context.value, 2, 2, 1, 1, first_owner, 0, 2)
    a, c = (c_double * 4)(1, 2, 3, 4), (c_double * 4)()
    drop_in.relayout_pdtran(two, two, alpha, a, one, one, descriptor, beta, c, one, one, descriptor)
    assert list(c) == [1, 3, 2, 4]
# A bad argument is forwarded, for the PBLAS to report. It ends the program.
if len(sys.argv) > 2:
    descriptor[4] = 0
    drop_in.relayout_pdtran(two, two, alpha, a, one, one, descriptor, beta, c, one, one, descriptor)
