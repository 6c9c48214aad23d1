"""Runs the real commands, daemons and MPI jobs for the tests that are written in Python."""

import functools
import json
import os
import re
import shutil
import signal
import sqlite3
import subprocess
import sys
import tempfile
import time
from contextlib import closing
from pathlib import Path

import grpc

ROOT = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("RELAYOUT_BUILD", ROOT / "build"))
RELAYOUT = BUILD / "bin/relayout"
RELAYOUTD = BUILD / "bin/relayoutd"
CLUSTER = ROOT / "scripts/cluster"
TOOLS = ROOT / "build-tools"
FILES = ROOT / "examples/files"
DROP_IN = BUILD / "lib/librelayout_scalapack.so"
PRELOAD = ["env", f"LD_PRELOAD={DROP_IN}", "RELAYOUT_STATS=1"]
PYTHON_PACKAGE = [
    f"PYTHONPATH={ROOT}/bindings/python",
    f"RELAYOUT_LIBRARY={BUILD}/lib/librelayout_c.so",
]
GET_PLAN = "/relayout.v1.Planner/GetPlan"
HEALTH = "/grpc.health.v1.Health/"
SERVING, NOT_SERVING = b"\x08\x01", b"\x08\x02"

# The ranks swap places, so relabeling leaves nothing to send.
SMALL = ["--size", "64x64", "--from", "block=8x8,grid=2x2", "--to", "block=8x8,grid=2x2,order=col"]
SMALL_RELABELING = [0, 2, 1, 3]
# For 12 ranks, and their hosts in two racks of examples/files/topology.conf.
UNEVEN = "--size 960x960 --from block=96x80,grid=4x3 --to block=200x130,grid=2x6".split()
RACK_HOSTS = ["--hosts", "node[001-003,017-019]*2"]
# Takes minutes to solve.
ENDLESS = [
    "--size",
    "9000000x9000000",
    "--from",
    "block=37x53,grid=256x512",
    "--to",
    "block=1013x671,grid=512x256",
]


def start(*command, env=None, **options):
    options = {
        "stdout": subprocess.PIPE,
        "stderr": subprocess.PIPE,
        "stdin": subprocess.DEVNULL,
        **options,
    }
    variables = {**os.environ, **{key: str(value) for key, value in (env or {}).items()}}
    return subprocess.Popen(
        [str(word) for word in command], env=variables, text=True, errors="replace", **options
    )


def finish(process, status=0, timeout=120):
    """`status` is the exit status to expect, or None for any failure."""
    try:
        out, err = process.communicate(timeout=timeout)
    except subprocess.TimeoutExpired:
        process.terminate()
        raise
    expected = process.returncode != 0 if status is None else process.returncode == status
    assert expected, f"{process.args} exited with {process.returncode}:\n{out}\n{err}"
    return subprocess.CompletedProcess(process.args, process.returncode, out, err)


def run(*command, status=0, timeout=120, **options):
    return finish(start(*command, **options), status, timeout)


def mpirun(ranks, *command, **options):
    return run("mpirun", "-np", ranks, *command, **options)


def workflow_job(address, *arguments, ranks=4, **variables):
    """Runs one of the jobs of workflow_on_ranks.py. Returns its result and its warnings."""
    script = ROOT / "tests/planner_service/workflow_on_ranks.py"
    command = ["env", *PYTHON_PACKAGE, sys.executable, "-m", "mpi4py", script, *arguments]
    done = mpirun(ranks, *command, env={"RELAYOUT_PLANNER": address, **variables})
    return json.loads(done.stdout), done.stderr


def counts(stderr):
    """What RELAYOUT_STATS printed: by routine, summed over the ranks."""
    totals = {}
    for name, fields in re.findall(r"^relayout: (p\w+) (calls=.*)$", stderr, re.M):
        for key, value in re.findall(r"(\w+)=(\S+)", fields):
            totals.setdefault(name, {}).setdefault(key, 0)
            totals[name][key] += float(value)
    return totals


@functools.cache
def has_namespaces():
    probe = ["unshare", "--net", "--mount", "--pid", "--fork", "true"]
    return subprocess.run(probe, capture_output=True).returncode == 0


@functools.cache
def is_sanitized():
    return b"__asan_init" in RELAYOUTD.read_bytes()


def install_in_new_venv(home, source, variables=None):
    """Returns its interpreter."""
    run(sys.executable, "-m", "venv", "--system-site-packages", home)
    run(home / "bin/pip", "install", "--no-index", source, env=variables)
    return home / "bin/python"


def commit_a_copy(home):
    """Makes a git repository of the project as it is now."""
    shutil.copytree(ROOT, home, ignore=shutil.ignore_patterns(".git", "build", "build-*"))
    identity = ["-c", "user.name=test", "-c", "user.email=test@localhost"]
    for command in ["init", "-b", "main"], ["add", "."], [*identity, "commit", "-m", "test"]:
        run("git", *command, cwd=home)
    return home


def on_hosts(hosts, *command):
    """Arguments for mpirun that give each rank a host name."""
    words = []
    for host in hosts:
        words += [":", "-np", 1, "env", f"RELAYOUT_HOST={host}", *command]
    return words[1:]


def relayout(*arguments, **options):
    """What a command prints with --json."""
    return json.loads(run(RELAYOUT, *arguments, "--json", **options).stdout)


def refusal(*arguments, **options):
    return run(RELAYOUT, *arguments, status=1, **options).stderr


def wait_for(condition, seconds=30):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.01)


@functools.cache
def messages():
    """The protocol's messages, from the same .proto files that any client would use."""
    with tempfile.TemporaryDirectory() as folder:
        run(
            "protoc",
            f"--python_out={folder}",
            *sorted(
                Path("relayout/v1", file.name) for file in (ROOT / "proto/relayout/v1").iterdir()
            ),
            cwd=ROOT / "proto",
        )
        sys.path.insert(0, folder)
        from relayout.v1 import planner_pb2

        sys.path.remove(folder)
    return planner_pb2


def make_certificate(folder):
    run(
        *"openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes".split(),
        *("-subj", "/CN=test", "-addext", "subjectAltName=DNS:localhost,IP:192.0.2.1"),
        *("-keyout", folder / "tls.key", "-out", folder / "tls.crt"),
    )


def sql(path, statement):
    with closing(sqlite3.connect(path)) as database, database:
        return database.execute(statement).fetchall()


def plan_request(size=64, grid=(2, 2), ranks=4, blocks=(8, 16)):
    request = messages().GetPlanRequest(ranks=ranks, element_bytes=8, relabel="RELABEL_OPTIMAL")
    member = request.batch.add()
    for layout, block, shape in [
        (member.source, blocks[0], grid),
        (member.target, blocks[1], grid[::-1]),
    ]:
        cyclic = layout.block_cyclic
        cyclic.size.rows = cyclic.size.cols = size
        cyclic.block.rows = cyclic.block.cols = block
        cyclic.grid.rows, cyclic.grid.cols = shape
    return request


def endless_request():
    """Takes minutes to solve."""
    return plan_request(9_000_000, (256, 512), 1 << 17, (37, 1013)).SerializeToString()


def channel_to(address):
    return grpc.insecure_channel(
        address,
        [
            ("grpc.enable_http_proxy", 0),
            ("grpc.max_receive_message_length", -1),
            ("grpc.use_local_subchannel_pool", 1),
        ],
    )


class Daemon:
    """A real relayoutd, with its files in one folder."""

    def __init__(self, folder, *flags, listen=None, prefix=(), env=None):
        self.cache = folder / "plans.db"
        self.log_file = folder / "log"
        self.address_file = folder / "address"
        self.address = listen or f"unix:{folder}/socket"
        self.flags = flags
        self.prefix = prefix
        self.env = env
        self.process = None
        self.start()

    def start(self):
        self.address_file.unlink(missing_ok=True)
        with self.log_file.open("a") as log:
            self.process = start(
                *self.prefix,
                RELAYOUTD,
                "--listen",
                self.address,
                "--cache",
                self.cache,
                "--address-file",
                self.address_file,
                *self.flags,
                stdout=log,
                stderr=log,
                env=self.env,
            )
        wait_for(lambda: self.address_file.exists() or self.process.poll() is not None)
        assert self.process.poll() is None, self.log()
        self.address = self.address_file.read_text().strip()

    def stop(self, how=signal.SIGTERM):
        self.process.send_signal(how)
        return self.process.wait(timeout=20)

    def log(self):
        return self.log_file.read_text()

    def peak_memory(self):
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return int(status.partition("VmHWM:")[2].split()[0]) << 10

    def ask(self, *arguments, **options):
        return relayout(*arguments, "--planner", self.address, **options)

    def refusal(self, *arguments, **options):
        return refusal(*arguments, "--planner", self.address, **options)

    def call(self, method, message, timeout=60):
        with channel_to(self.address) as channel:
            return channel.unary_unary(method)(message, timeout=timeout)

    def get_plan(self, request, timeout=60):
        answer = self.call(GET_PLAN, request.SerializeToString(), timeout)
        return messages().GetPlanResponse.FromString(answer)
