import sys
from pathlib import Path

from harness import PYTHON_PACKAGE, mpirun


def test_tensors_are_arrays():
    script = Path(__file__).with_name("torch_on_ranks.py")
    job = mpirun(2, "env", *PYTHON_PACKAGE, sys.executable, "-m", "mpi4py", script)
    assert job.stdout.count("ok") == 2
