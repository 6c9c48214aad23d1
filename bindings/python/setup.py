"""Records where the Relayout library is, so that the installed package finds it."""

import shutil
import subprocess
from pathlib import Path

from setuptools import setup
from setuptools.command.build_py import build_py


def library_folder() -> Path | None:
    """That of an installation which pkg-config knows, or else of this checkout's build."""
    if shutil.which("pkg-config"):
        found = subprocess.run(
            ["pkg-config", "--variable=libdir", "relayout-c"],
            capture_output=True,
            text=True,
            check=False,
        )
        if found.returncode == 0:
            return Path(found.stdout.strip()).resolve()
    built = Path(__file__).resolve().parent.parent.parent / "build" / "lib"
    return built if built.is_dir() else None


class BuildWithLocation(build_py):
    def run(self) -> None:
        super().run()
        Path(self.build_lib, "relayout", "library_folder.txt").write_text(
            str(library_folder() or "")
        )


setup(cmdclass={"build_py": BuildWithLocation})
