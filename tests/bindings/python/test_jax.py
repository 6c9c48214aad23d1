import sys
from pathlib import Path

from harness import PYTHON_PACKAGE, mpirun, run


def test_jax_and_ml_dtypes(folder):
    run(sys.executable, "-m", "venv", folder / "venv")
    python = folder / "venv/bin/python"
    run(python, "-m", "pip", "install", "jax", "ml_dtypes", "mpi4py", "pytest", timeout=500)
    script = Path(__file__).with_name("foreign_types_on_ranks.py")
    job = mpirun(2, "env", *PYTHON_PACKAGE, python, "-m", "mpi4py", script, folder)
    assert job.stdout.count("ok") == 2
