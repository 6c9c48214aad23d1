"""The batch script under a real Slurm."""

import json
import os

import pytest
from harness import BUILD, CLUSTER, ROOT, has_namespaces, relayout, run

UNEVEN = "--size 96x96 --from block=8x8,grid=4x1 --to block=24x96,grid=2x1"
# One rank of each node asks, with the hosts as the allocation lists them.
WORKFLOW = f"""srun relayout plan {UNEVEN} --json --strict --hosts "$SLURM_JOB_NODELIST:1" >plans
echo "$RELAYOUT_PLANNER" >address
"""


@pytest.mark.skipif(not has_namespaces(), reason="making network namespaces needs root")
def test_all_nodes_reach_the_planner_and_get_slurms_topology(folder):
    (folder / "workflow").write_text(WORKFLOW)
    submit = [
        "sbatch",
        "--nodes=4",
        "--output=out",
        ROOT / "deploy/workflow.sbatch",
        "sh",
        "workflow",
    ]
    wait = 'until [ -s address ] && [ -z "$(squeue --noheader)" ]; do sleep 0.1; done'
    run(
        *(CLUSTER, "--mpi", "none", "--hosts", 2, "--timeout", 100),
        *(ROOT / "tests/deploy/slurm.sh", folder, "sh", "-c", f'"$@" && {wait}', "sh", *submit),
        env={"PATH": f"{BUILD}/bin:{os.environ['PATH']}:/usr/sbin", "RELAYOUT_TOPOLOGY": "slurm"},
    )
    plans = [json.loads(line) for line in (folder / "plans").read_text().splitlines()]
    assert len(plans) == 4, (folder / "out").read_text()
    assert (folder / "address").read_text().startswith("10.88.0.1:")
    written = ["--topology", folder / "topology.conf", "--hosts", "elm[1-2],oak[1-2]"]
    expected = relayout("plan", *UNEVEN.split(), *written)["cost_before"]
    for plan in plans:
        assert (plan["profile"], plan["cost_before"]) == ("cluster (version 1)", expected)
    assert "4 hosts, 3 switches, 6 links" in (folder / "out").read_text()
