"""Builds the Python package for pip, with the library and the commands inside.

It needs no other Python package, so it works where pip cannot reach an index. CMAKE_ARGS has further
options for CMake. A copy of this folder alone has no library to build, and uses an installed one.
"""

import base64
import hashlib
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

HERE = Path(__file__).resolve().parent
ROOT = HERE.parent.parent
HAS_SOURCE = (ROOT / "runtime/CMakeLists.txt").exists()
# A command finds its libraries from its own place, so it stays in the package. This runs it from
# there, without the time that importing the package would take.
LAUNCHER = """#!python
import importlib.machinery
import os
import signal
import sys

package = importlib.machinery.PathFinder.find_spec("relayout").submodule_search_locations[0]
for ignored_by_python in (signal.SIGPIPE, signal.SIGXFSZ):
    signal.signal(ignored_by_python, signal.SIG_DFL)
os.execv(os.path.join(package, "bin", "{0}"), ["{0}", *sys.argv[1:]])
"""


def _output(*command: str) -> str:
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout.strip()


def _version() -> str:
    if not HAS_SOURCE:
        return _output("pkg-config", "--modversion", "relayout-c")
    return str(re.findall(r"relayout VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0])


def _metadata() -> str:
    return f"""Metadata-Version: 2.1
Name: relayout
Version: {_version()}
Summary: Redistribution of distributed NumPy arrays over MPI
Requires-Python: >=3.10
Requires-Dist: numpy>=1.21
Provides-Extra: mpi
Requires-Dist: mpi4py>=3; extra == "mpi"
"""


def _build_binaries(build: Path) -> dict[str, bytes]:
    """By their paths in the wheel. The daemon, its client and the command are among them if they
    can be built."""
    if not shutil.which("cmake"):
        raise SystemExit("Building Relayout needs CMake; docs/install.md lists what else.")
    command = ["cmake", "-S", str(ROOT), "-B", str(build), "-DRELAYOUT_WITH_FORTRAN=OFF"]
    command += ["-GNinja"] if shutil.which("ninja") and "CMAKE_GENERATOR" not in os.environ else []
    command += shlex.split(os.environ.get("CMAKE_ARGS", "")) + ["-DBUILD_SHARED_LIBS=ON"]
    if subprocess.run(command, check=False).returncode != 0:
        print("Trying again without the daemon and the commands.", flush=True)
        if subprocess.run([*command, "-DRELAYOUT_WITH_DAEMON=OFF"], check=False).returncode != 0:
            raise SystemExit("CMake lacks something, as it says above. See docs/install.md.")
    jobs = os.environ.get("CMAKE_BUILD_PARALLEL_LEVEL") or str(min(len(os.sched_getaffinity(0)), 8))
    has_daemon = (build / "cli").exists()
    targets = ["relayout_c", *(["relayout_cli", "relayoutd"] if has_daemon else [])]
    subprocess.run(["cmake", "--build", build, "-j", jobs, "--target", *targets], check=True)
    # A wheel has no links, so each library is there once, under its soname.
    files = [*build.glob("lib/*.so.[0-9]"), *build.glob("lib/*/*.so"), *build.glob("bin/*")]
    return {f"relayout/{file.relative_to(build)}": file.read_bytes() for file in files}


def build_wheel(
    wheel_directory: str, config_settings: object = None, metadata_directory: object = None
) -> str:
    package = [*HERE.glob("relayout/*.py"), HERE / "relayout/py.typed"]
    files = {str(file.relative_to(HERE)): file.read_bytes() for file in package}
    if HAS_SOURCE:
        with tempfile.TemporaryDirectory() as build:
            files |= _build_binaries(Path(build))
    folder = "lib" if HAS_SOURCE else _output("pkg-config", "--variable=libdir", "relayout-c")
    files["relayout/library_folder.txt"] = folder.encode()

    name = f"relayout-{_version()}"
    commands = [Path(path).name for path in files if path.startswith("relayout/bin/")]
    for command in commands:
        files[f"{name}.data/scripts/{command}"] = LAUNCHER.format(command).encode()
    tag = "py3-none-" + re.sub(r"\W", "_", sysconfig.get_platform())
    files[f"{name}.dist-info/METADATA"] = _metadata().encode()
    files[
        f"{name}.dist-info/WHEEL"
    ] = f"Wheel-Version: 1.0\nGenerator: relayout\nRoot-Is-Purelib: false\nTag: {tag}\n".encode()
    record = ""
    for path, content in files.items():
        digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).decode().rstrip("=")
        record += f"{path},sha256={digest},{len(content)}\n"
    files[f"{name}.dist-info/RECORD"] = f"{record}{name}.dist-info/RECORD,,\n".encode()
    wheel = Path(wheel_directory, f"{name}-{tag}.whl")
    with zipfile.ZipFile(wheel, "w", zipfile.ZIP_DEFLATED) as archive:
        for path, content in files.items():
            entry = zipfile.ZipInfo(path)
            entry.external_attr = (0o100755 if Path(path).name in commands else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel.name


def prepare_metadata_for_build_wheel(
    metadata_directory: str, config_settings: object = None
) -> str:
    """So that pip finds out what is missing before the build, and not after."""
    folder = Path(metadata_directory, f"relayout-{_version()}.dist-info")
    folder.mkdir()
    (folder / "METADATA").write_text(_metadata())
    return folder.name


def build_sdist(sdist_directory: str, config_settings: object = None) -> str:
    name = f"relayout-{_version()}"
    path = Path(sdist_directory, f"{name}.tar.gz")
    with tarfile.open(path, "w:gz") as archive, tempfile.TemporaryDirectory() as folder:
        for file in _output("git", "-C", str(ROOT), "ls-files").splitlines():
            archive.add(ROOT / file, f"{name}/{file}")
        Path(folder, "PKG-INFO").write_text(_metadata())
        archive.add(Path(folder, "PKG-INFO"), f"{name}/PKG-INFO")
    return path.name
