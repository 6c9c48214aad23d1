import shutil
import signal
import tempfile
from pathlib import Path

import pytest
from harness import Daemon, run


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
def secrets(folder):
    """Tokens, and a certificate for this host and for the tests' own network."""
    (folder / "job.token").write_text("job-secret-0123456789\n")
    (folder / "admin.token").write_text("admin-secret-0123456789\n")
    run(
        "openssl",
        "req",
        "-x509",
        "-newkey",
        "ec",
        "-pkeyopt",
        "ec_paramgen_curve:prime256v1",
        "-nodes",
        "-subj",
        "/CN=test",
        "-addext",
        "subjectAltName=DNS:localhost,IP:192.0.2.1",
        "-keyout",
        folder / "tls.key",
        "-out",
        folder / "tls.crt",
    )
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
