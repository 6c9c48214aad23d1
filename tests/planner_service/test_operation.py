"""Reloading, mistakes with TLS, and addresses."""

import http.client
import re
import shutil
import signal
import socket

import pytest
from harness import RELAYOUTD, SMALL, make_certificate, refusal, run, wait_for


def reload(daemon):
    def count():
        return len(re.findall("reloaded|cannot reload", daemon.log()))

    before = count()
    daemon.process.send_signal(signal.SIGHUP)
    wait_for(lambda: count() > before)


def test_sighup_reloads_tokens_the_certificate_and_the_log_level(folder, daemons, secrets):
    (folder / "conf").write_text("log-level = warning")
    daemon = daemons(*secrets, "--config", folder / "conf", listen="localhost:0")
    shutil.copy(folder / "tls.crt", folder / "old.crt")
    old = {"RELAYOUT_TLS_CA": folder / "old.crt", "RELAYOUT_TOKEN": "job-secret-0123456789"}
    new = {"RELAYOUT_TLS_CA": folder / "tls.crt", "RELAYOUT_TOKEN": "new-secret-0123456789"}
    daemon.ask("plan", *SMALL, "--strict", env=old)

    make_certificate(folder)
    (folder / "conf").write_text("log-level = debug\ncache-limit = 1MiB")
    (folder / "job.token").write_text("short")
    reload(daemon)
    assert "nothing has changed" in daemon.log() and "at least 16 characters" in daemon.log()
    daemon.ask("plan", *SMALL, "--strict", env=old)
    assert "debug:" not in daemon.log()

    (folder / "job.token").write_text(new["RELAYOUT_TOKEN"])
    reload(daemon)
    assert daemon.ask("plan", *SMALL, "--strict", env=new)["cached"]
    assert "debug: served" in daemon.log() and "take a restart: cache-limit" in daemon.log()
    assert "token is missing or wrong" in daemon.refusal(
        "status", env={**new, "RELAYOUT_TOKEN": old["RELAYOUT_TOKEN"]}
    )
    assert "RELAYOUT_TLS_CA vouches for" in daemon.refusal("status", env=old)
    assert "secret" not in daemon.log()


def test_sighup_with_no_configuration_changes_nothing(daemon):
    daemon.ask("plan", *SMALL)
    reload(daemon)
    assert daemon.ask("plan", *SMALL, "--strict")["cached"] and daemon.stop() == 0


def test_mistakes_with_tls_are_named(folder, daemons, secrets):
    daemon = daemons(*secrets, listen="localhost:0")
    tls = {"RELAYOUT_TLS_CA": folder / "tls.crt"}
    assert "If it uses TLS, set RELAYOUT_TLS_CA" in daemon.refusal("status")
    by_number = daemon.address.replace("localhost", "127.0.0.1")
    assert "a host name that its certificate has" in refusal(
        "status", "--planner", by_number, env=tls
    )
    daemon.stop()
    assert "TLS" not in daemon.refusal("status")
    daemon.flags = []
    daemon.start()
    assert "It must use TLS" in daemon.refusal("status", env=tls)


def test_a_key_that_is_not_the_certificates(folder, secrets):
    key = (folder / "tls.key").read_text()
    make_certificate(folder)
    (folder / "tls.key").write_text(key)
    flags = ["--listen", "localhost:0", "--cache", folder / "db", *secrets]
    assert "does not hold the certificate's key" in run(RELAYOUTD, *flags, status=1).stderr


@pytest.mark.parametrize(
    "damage",
    [
        lambda text: text[: len(text) // 2],
        lambda text: text.replace("MII", "#II"),
        lambda text: text.replace("MII", "AAA"),
        lambda text: text.replace("-----BEGIN", "BEGIN"),
    ],
    ids=["cut short", "no base64", "no certificate", "no first line"],
)
def test_a_damaged_chain_is_refused_at_start(folder, daemons, secrets, damage):
    sound = (folder / "tls.crt").read_text()
    (folder / "tls.crt").write_text(sound + damage(sound))
    flags = ["--listen", "localhost:0", "--cache", folder / "db", *secrets]
    assert "a whole certificate chain" in run(RELAYOUTD, *flags, status=1).stderr
    (folder / "tls.crt").write_text(f"{sound}a remark\n{sound}")
    daemons(*secrets, listen="localhost:0")


def test_ipv6(daemons):
    try:
        socket.create_server(("::1", 0), family=socket.AF_INET6).close()
    except OSError:
        pytest.skip("this host has no IPv6")
    daemon = daemons("--metrics", "[::1]:0", listen="[::1]:0")
    daemon.ask("plan", *SMALL, "--strict")
    address = re.search(r"http://(\[::1\]:\d+)/metrics", daemon.log())[1]
    connection = http.client.HTTPConnection(address, timeout=10)
    connection.request("GET", "/metrics")
    assert b"\nrelayout_solves_total 1\n" in connection.getresponse().read()
    connection.request("GET", "/other")
    assert connection.getresponse().status == 404


def test_a_host_name_that_is_not_utf8(daemon):
    command = ["sh", "-c", r'RELAYOUT_HOST=$(printf "caf\351") exec "$@"', "sh"]
    job = run(
        "mpirun",
        "-np",
        4,
        *command,
        RELAYOUTD.with_name("relayout"),
        "run",
        *SMALL,
        "--planner",
        daemon.address
    )
    assert "the name 'caf\\xE9' is not UTF-8" in job.stderr
