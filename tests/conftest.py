import shutil
import signal
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import grpc
import pytest
from harness import Daemon, make_certificate


@pytest.fixture
def folder():
    """Its path is short, as a socket's must be."""
    path = Path(tempfile.mkdtemp())
    yield path
    shutil.rmtree(path)


@pytest.fixture
def daemons(folder):
    """Starts daemons that are killed after the test."""
    started = []

    def start_one(*flags, **options):
        started.append(Daemon(options.pop("folder", folder), *flags, **options))
        return started[-1]

    yield start_one
    for one in started:
        one.stop(signal.SIGKILL)


@pytest.fixture
def daemon(daemons):
    return daemons()


@pytest.fixture
def small_disk(folder):
    """Mounts a file system of so many KiB, for the cache of the next daemon."""
    disk = folder / "disk"

    def mount(kibibytes):
        disk.mkdir()
        command = ["mount", "-t", "tmpfs", "-o", f"size={kibibytes}k", "none", disk]
        if subprocess.run(command, capture_output=True).returncode:
            pytest.skip("mounting a small file system needs root")
        (folder / "plans.db").symlink_to(disk / "plans.db")
        (disk / "plans.db").touch()
        return disk

    yield mount
    subprocess.run(["umount", "--lazy", disk], capture_output=True)


@pytest.fixture
def secrets(folder):
    """Tokens, and a certificate for this host and for the tests' own network."""
    (folder / "job.token").write_text("job-secret-0123456789\n")
    (folder / "admin.token").write_text("admin-secret-0123456789\n")
    make_certificate(folder)
    return [
        "--tls-cert",
        folder / "tls.crt",
        "--tls-key",
        folder / "tls.key",
        "--token-file",
        folder / "job.token",
        "--admin-token-file",
        folder / "admin.token",
    ]


@pytest.fixture
def impostor(folder):
    """Starts a gRPC server with these methods of the planner, on bytes."""
    servers = []

    def serve(**methods):
        handlers = {
            name: grpc.unary_unary_rpc_method_handler(method) for name, method in methods.items()
        }
        servers.append(
            grpc.server(
                ThreadPoolExecutor(8),
                [grpc.method_handlers_generic_handler("relayout.v1.Planner", handlers)],
            )
        )
        servers[-1].add_insecure_port(f"unix:{folder}/impostor")
        servers[-1].start()
        return f"unix:{folder}/impostor"

    yield serve
    for server in servers:
        server.stop(0)
