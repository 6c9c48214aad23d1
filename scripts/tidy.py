"""Runs clang-tidy on the given files, with the flags that build/ has for them.

Most of its time goes into the libraries' headers, so the files of one target are first checked as
one. If that finds anything, be it only two helpers of one name, they are checked one by one.
"""

import json
import os
import re
import shlex
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

BUILD = Path("build").resolve()
ALONE = re.compile(r"\bmain\(|HWY_TARGET_INCLUDE|operator new|PMPI_")


def tidy(*arguments: object) -> str:
    """The findings."""
    command = ["clang-tidy", "--quiet", "--config-file=.clang-tidy", *map(str, arguments)]
    done = subprocess.run(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    return done.stdout or f"{command} failed\n" if done.returncode else ""


def check(flags: tuple[str, ...], files: list[Path]) -> str:
    if len(files) > 1:
        joined = BUILD / "tidy" / f"{files[0].parent.name}-{files[0].name}"
        joined.write_text("".join(f'#include "{file}"  // NOLINT\n' for file in files))
        findings = tidy(joined, "--", *flags)
        if not findings:
            return ""
        errors = re.findall(r"^.* error: .*", findings, re.M)
        print(f"Checking {len(files)} files one by one, for: {errors[:8]}", flush=True)
    return "".join(tidy(file, "--", *flags) if flags else tidy("-p", BUILD, file) for file in files)


def sources(compiled: Path) -> list[Path]:
    """The build may have joined several."""
    if compiled.parent.name != "Unity":
        return [compiled]
    return [Path(name) for name in re.findall(r'#include "(.*)"', compiled.read_text())]


def main() -> None:
    flags_of: dict[Path, tuple[str, ...]] = {}
    for entry in json.loads((BUILD / "compile_commands.json").read_text()):
        words = shlex.split(entry["command"])
        target = re.sub(r"\.dir/.*", "", words[words.index("-o") + 1])
        for file in sources(Path(entry["file"])):
            flags_of.setdefault(file, (target, *words[1:words.index("-o")]))
    groups: dict[tuple[str, ...], list[Path]] = {}
    for file in sorted(Path(name).resolve() for name in sys.argv[1:]):
        alone = file not in flags_of or file.suffix == ".c" or ALONE.search(file.read_text())
        target, *flags = flags_of.get(file, ("",))
        groups.setdefault((str(file) if alone else target, *flags), []).append(file)
    (BUILD / "tidy").mkdir(exist_ok=True)
    # The largest first, so that the cores finish together.
    order = sorted(groups, key=lambda key: -sum(file.stat().st_size for file in groups[key]))
    with ThreadPoolExecutor(len(os.sched_getaffinity(0))) as pool:
        findings = "".join(pool.map(lambda key: check(key[1:], groups[key]), order))
    sys.exit(findings or 0)


if __name__ == "__main__":
    main()
