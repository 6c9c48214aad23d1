"""Includes run one way between the folders, in the order that docs/architecture.md gives."""

import re

from harness import ROOT

MANUAL = (ROOT / "docs/architecture.md").read_text()
FOLDERS = re.findall(r"^\| `([\w/]+)/` \|", MANUAL, re.M)


def sources(folder):
    return [file for file in (ROOT / folder).iterdir() if file.suffix in (".cpp", ".hpp", ".inc")]


def test_every_folder_of_the_core_is_described():
    for top in ("planning", "runtime"):
        rooms = {f"{top}/{room.name}" for room in (ROOT / top).iterdir() if room.is_dir()}
        assert rooms - set(FOLDERS) == {f"{top}/include"}


def test_a_folder_includes_only_earlier_ones():
    for place, folder in enumerate(FOLDERS):
        for file in sources(folder):
            for used in re.findall(r'^#include "(.*)/', file.read_text(), re.M):
                room = used if used in FOLDERS else used.partition("/")[0]
                assert room in FOLDERS[: place + 1], f"{file} includes from {used}"


def test_planning_schedules_and_bindings_know_no_mpi():
    for folder in FOLDERS[: FOLDERS.index("runtime/binding") + 1]:
        for file in sources(folder):
            assert not re.search(r"mpi\.h|relayout/(plan|context)\.hpp", file.read_text()), file


def test_a_python_module_imports_only_earlier_ones():
    [listed] = re.findall(r"^Python's modules .*?: (.*?)\.$", MANUAL, re.M | re.S)
    order = re.findall(r"`(\w+)`", listed)
    modules = list((ROOT / "bindings/python/relayout").glob("_[a-z]*.py"))
    assert sorted(order) == sorted(module.stem for module in modules)
    for module in modules:
        for used in re.findall(r"from \.(\w+) import", module.read_text()):
            assert order.index(used) < order.index(module.stem), f"{module} imports {used}"
