"""The daemon on loopback: the latency of a hit, 200 clients at once, and its memory."""

import subprocess
import tempfile
import time
from pathlib import Path

from common import BUILD


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        address = Path(folder, "address")
        with subprocess.Popen(
            [
                BUILD / "bin/relayoutd",
                "--listen",
                "127.0.0.1:0",
                "--cache",
                Path(folder, "plans.db"),
                "--address-file",
                address,
                "--log-level",
                "warning",
            ]
        ) as daemon:
            try:
                while not address.exists() and daemon.poll() is None:
                    time.sleep(0.05)
                subprocess.run(
                    [BUILD / "bench/bench_service", address.read_text().strip(), str(daemon.pid)],
                    check=True,
                    timeout=900,
                )
            finally:
                daemon.terminate()


if __name__ == "__main__":
    main()
