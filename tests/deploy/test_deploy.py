"""The files of deploy/, and a job whose link to the daemon is cut."""

import json
import os
import re
import signal
import subprocess

import pytest
from harness import BUILD, FILES, RELAYOUTD, ROOT, SMALL
from harness import finish, make_certificate, run, sql, start, wait_for

DEPLOY = ROOT / "deploy"


def test_the_systemd_unit_is_valid_and_hardened(folder):
    unit = folder / "relayoutd.service"
    unit.write_text(
        (DEPLOY / unit.name).read_text().replace("ExecStart=relayoutd", f"ExecStart={RELAYOUTD}")
    )
    verified = run("systemd-analyze", "verify", "--man=no", unit)
    assert unit.name not in verified.stdout + verified.stderr
    # Exposure runs from 0 to 100.
    run("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_units_commands_start_and_reload_the_sample_configuration(folder, daemons, secrets):
    def here(name):
        text = (DEPLOY / name).read_text().replace("\\\n", "").replace("%t", str(folder))
        return text.replace("/etc/relayout", str(folder))

    def commands(key):
        return [line.split() for line in re.findall(rf"^{key}=\+?(.*)", unit, re.M)]

    unit = here("relayoutd.service")
    (folder / "relayoutd.conf").write_text(here("relayoutd.conf"))
    (folder / "relayoutd").mkdir()
    run(*commands("ExecStartPre")[0])
    flags = commands("ExecStart")[0][1:]
    daemon = daemons(*flags, "--metrics", "127.0.0.1:0", listen="localhost:0")
    admin = {"RELAYOUT_TLS_CA": folder / "tls.crt", "RELAYOUT_TOKEN_FILE": folder / "admin.token"}
    assert daemon.ask("cache", "clear", env=admin) == {"removed": 0}

    make_certificate(folder)
    (folder / "admin.token").write_text("another-secret-0123456789")
    for command in commands("ExecReload"):
        run("sh", "-c", " ".join(command), env={"MAINPID": daemon.process.pid})
    wait_for(lambda: "reload" in daemon.log())
    assert daemon.ask("cache", "clear", env=admin) == {"removed": 0}


def batch_job(folder, *command, **variables):
    return start(
        DEPLOY / "workflow.sbatch",
        *command,
        cwd=folder,
        env={
            "PATH": f"{BUILD}/bin:{os.environ['PATH']}",
            "SLURM_SUBMIT_DIR": folder,
            "SLURM_JOB_ID": 7,
            "SLURMD_NODENAME": "no-such-host",
            "SLURM_JOB_NUM_NODES": 1,
            **variables,
        },
    )


def test_the_slurm_script_keeps_plans_between_jobs(folder):
    plan = ["relayout", "plan", *SMALL, "--json", "--strict", "--hosts", FILES / "hosts.txt"]
    for version, cached in [(1, False), (2, True)]:
        job = finish(
            batch_job(
                folder,
                *plan,
                RELAYOUT_TOPOLOGY=FILES / "topology.conf",
                RELAYOUT_WARM=FILES / "requests.json",
            )
        )
        result = json.loads(job.stdout.splitlines()[-1])
        assert (result["cached"], result["profile"]) == (
            cached,
            f"cluster (version {version})",
        ) and "warmed" in job.stdout
    assert (
        "administrator" in finish(batch_job(folder, "relayout", "cache", "clear"), status=1).stderr
    )
    finish(batch_job(folder, "sh", "-c", "exit 42"), status=42)
    assert sorted(path.name for path in (folder / ".relayout").iterdir()) == ["plans.db"]


@pytest.mark.parametrize("topology", ["", FILES / "hosts.txt"])
def test_the_slurm_script_drops_an_earlier_jobs_profile(folder, topology):
    finish(batch_job(folder, "true", RELAYOUT_TOPOLOGY=FILES / "topology.conf"))
    job = finish(
        batch_job(folder, "relayout", "topology", "list", "--json", RELAYOUT_TOPOLOGY=topology)
    )
    assert json.loads(job.stdout) == {"profiles": []}
    assert ("the topology was refused" in job.stderr) == bool(topology)


def test_two_jobs_share_a_folder_whose_locks_exclude_nobody(folder):
    def job(script, topology):
        shim = {"LD_PRELOAD": BUILD / "tests/liblocal_locks.so"}
        shim["ASAN_OPTIONS"] = "verify_asan_link_order=0:detect_leaks=0"
        return batch_job(folder, "sh", "-ec", script, RELAYOUT_TOPOLOGY=FILES / topology, **shim)

    def plan(size):
        return f"relayout plan {' '.join(SMALL[2:])} --size {size} --profile @none --strict --json"

    finish(job(plan("50x50"), "graph.json"))
    wait = "touch started; until [ -e go ]; do sleep 0.05; done"
    get = "relayout topology get >first.json"
    steps = f"{plan('60x60')}; {wait}; sleep 1.5; {get}; touch got; exec sleep 100"
    first = job(steps, "graph.json")
    wait_for((folder / "started").exists)
    second = finish(job(f"{plan('70x70')}; {plan('50x50')}", "topology.conf"))
    assert json.loads(second.stdout.splitlines()[-1])["cached"]
    (folder / "go").touch()
    wait_for((folder / "got").exists)
    assert "cpu1" in json.loads((folder / "first.json").read_text())["hosts"]
    first.send_signal(signal.SIGTERM)
    finish(first, status=143, timeout=20)

    assert sql(folder / ".relayout/plans.db", "PRAGMA integrity_check") == [("ok",)]
    last = finish(job("; ".join(map(plan, ["50x50", "60x60", "70x70"])), "graph.json"))
    assert all(json.loads(line)["cached"] for line in last.stdout.splitlines()[-3:])


def test_the_slurm_script_leaves_a_file_that_is_no_cache(folder):
    (folder / ".relayout").mkdir()
    (folder / ".relayout/plans.db").write_text("notes")
    job = finish(batch_job(folder, "relayout", "plan", *SMALL, "--strict", "--json"))
    assert json.loads(job.stdout)["planner"] == "daemon" and "is not a cache" in job.stderr
    assert (folder / ".relayout/plans.db").read_text() == "notes"


def test_the_slurm_script_runs_the_workflow_without_a_planner(folder):
    job = finish(
        batch_job(folder, "relayout", "plan", *SMALL, "--json", RELAYOUT_STATE="/dev/null/none")
    )
    assert (
        json.loads(job.stdout)["planner"] == "embedded"
        and "no planner could be started" in job.stderr
    )


@pytest.fixture
def two_hosts():
    """Two network namespaces that are joined by one link, and by nothing to the outside."""
    names = [f"relayout-{os.getpid()}-{role}" for role in ("daemon", "ranks")]
    if subprocess.run(["ip", "netns", "add", names[0]], capture_output=True).returncode:
        pytest.skip("making network namespaces needs root")
    try:
        run("ip", "netns", "add", names[1])
        run(
            "ip",
            "-n",
            names[0],
            "link",
            "add",
            "wire",
            "type",
            "veth",
            "peer",
            "name",
            "wire",
            "netns",
            names[1],
        )
        for number, name in enumerate(names, 1):
            run("ip", "-n", name, "address", "add", f"192.0.2.{number}/24", "dev", "wire")
            for device in ("wire", "lo"):
                run("ip", "-n", name, "link", "set", device, "up")
        yield [["ip", "netns", "exec", name] for name in names]
    finally:
        for name in names:
            subprocess.run(["ip", "netns", "delete", name])


def test_a_job_outlives_its_link_to_the_daemon(folder, two_hosts, daemons, secrets):
    at_daemon, at_ranks = two_hosts
    daemon = daemons(*secrets, listen="192.0.2.1:7117", prefix=at_daemon)
    job = start(
        *at_ranks,
        "mpirun",
        "-np",
        4,
        BUILD / "tests/planner_client",
        folder / "cut",
        env={
            "RELAYOUT_PLANNER": daemon.address,
            "RELAYOUT_TLS_CA": folder / "tls.crt",
            "RELAYOUT_TOKEN_FILE": folder / "job.token",
        },
    )
    wait_for(lambda: "solved" in daemon.log() or job.poll() is not None)
    first = job.stdout.readline()
    # Packets now vanish with no reset, as when a cable is pulled beyond a switch.
    run(*at_daemon, "ip", "address", "flush", "dev", "wire")
    (folder / "cut").touch()
    done = finish(job)
    lines = [line.split() for line in [first, *done.stdout.splitlines()]]
    assert [line[:2] for line in lines] == [
        ["right", "daemon"],
        ["right", "embedded"],
        ["right", "embedded"],
    ]
    assert float(lines[1][2]) < 5 and done.stderr.count("warning") == 1


def test_an_open_daemon_on_the_network_has_no_administrators(two_hosts, daemons):
    at_daemon, at_ranks = two_hosts
    daemon = daemons("--allow-insecure", listen="192.0.2.1:7117", prefix=at_daemon)
    command = [*at_ranks, "env", f"RELAYOUT_PLANNER={daemon.address}", BUILD / "bin/relayout"]
    assert "daemon, solved now" in run(*command, "plan", *SMALL).stdout
    assert "administrator" in run(*command, "cache", "clear", status=1).stderr
