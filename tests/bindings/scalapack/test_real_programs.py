"""The drop-in in Debian's programs: ScaLAPACK's testers and CP2K."""

import re
import shutil
from pathlib import Path

import pytest
from harness import PRELOAD, ROOT, counts, mpirun


@pytest.mark.parametrize("precision", "sdcz")
def test_scalapacks_own_testers(folder, precision):
    [tester] = Path("/usr/lib").glob(f"*/scalapack/openmpi-tests/PBLAS/{precision}pb3tst")
    shutil.copy(tester.with_name(f"P{precision.upper()}BLAS3TST.dat"), folder)
    job = mpirun(4, *PRELOAD, tester, cwd=folder)
    assert "error-exit tests completed" in job.stdout.lower() and not re.search(
        r"\*\*\*\*? ?ERROR|FAILED \*", job.stdout + job.stderr
    )
    for routine in (f"p{precision}geadd", f"p{precision}tradd"):
        total, passed, failed, skipped = map(
            int,
            re.search(
                rf"\|\s+{routine.upper()}\s+(\d+)\s+(\d+)\s+(\d+)\s+(\d+)", job.stdout
            ).groups(),
        )
        assert total == passed > 0 and failed == skipped == 0
        # Only the error exits are forwarded.
        assert (
            counts(job.stderr)[routine]["bytes"] > 0
            and counts(job.stderr)[routine]["forwarded"] > 0
        )


@pytest.mark.parametrize("ranks", [2, 4])
def test_cp2k_gets_the_same_energy(folder, ranks):
    def energy(*prefix):
        job = mpirun(
            ranks,
            *prefix,
            "cp2k.psmp",
            "-i",
            ROOT / "tests/data/water-rpa.inp",
            cwd=folder,
            env={"OMP_NUM_THREADS": 1},
            timeout=300,
        )
        return float(re.search(r"ENERGY\| Total FORCE_EVAL.* (\S+)", job.stdout)[1]), counts(
            job.stderr
        )

    plain, _ = energy()
    preloaded, routines = energy(*PRELOAD)
    assert abs(plain - preloaded) <= 1e-10
    assert routines["pdtran"]["calls"] > 0 and routines["pdgemr2d"]["calls"] > 0
    assert all(routine["forwarded"] == 0 for routine in routines.values())
