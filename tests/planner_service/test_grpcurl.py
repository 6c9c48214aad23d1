"""A stock client that knows the protocol only from the daemon's reflection."""

import json

from harness import TOOLS, run


def test_it_lists_describes_and_calls(folder, daemons, secrets):
    daemon = daemons(*secrets, listen="localhost:0")
    command = [TOOLS / "bin/grpcurl", "-cacert", folder / "tls.crt"]
    assert "Unauthenticated" in run(*command, daemon.address, "list", status=None).stderr
    command += ["-H", "authorization: Bearer job-secret-0123456789"]

    services = run(*command, daemon.address, "list").stdout.split()
    assert {"relayout.v1.Planner", "grpc.health.v1.Health"} < set(services)
    assert "rpc GetPlan" in run(*command, daemon.address, "describe").stdout
    assert "SERVING" in run(*command, daemon.address, "grpc.health.v1.Health/Check").stdout
    assert "not found" in run(*command, daemon.address, "describe", "a.B", status=None).stderr

    def cyclic(rows, cols):
        size, block = {"rows": 8, "cols": 8}, {"rows": 2, "cols": 2}
        return {"blockCyclic": {"size": size, "block": block, "grid": {"rows": rows, "cols": cols}}}

    batch = [{"source": cyclic(2, 1), "target": cyclic(1, 2)}]
    request = json.dumps({"ranks": 2, "elementBytes": 8, "batch": batch})
    answer = run(*command, "-d", request, daemon.address, "relayout.v1.Planner/GetPlan")
    assert json.loads(answer.stdout)["plan"]["totalBytes"] == "512"
