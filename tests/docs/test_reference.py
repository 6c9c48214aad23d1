"""The reference is that of today's comments, and has every public name."""

import re
import shutil
import sys

import pytest
from harness import BUILD, PYTHON_PACKAGE, ROOT, run

REFERENCE = ROOT / "docs/reference"


def code_of(language):
    page = (REFERENCE / f"{language}.md").read_text()
    return "".join(re.findall(r"^```\w+\n(.*?)^```", page, re.M | re.S))


def exported(library):
    path = BUILD / f"lib/lib{library}.so"
    if not path.exists():
        pytest.skip(f"this build has no {path.name}")
    return run("nm", "-DC", "--defined-only", path).stdout


def test_it_is_up_to_date(folder):
    if not shutil.which("cpp"):
        pytest.skip("reading the Fortran sources needs cpp")
    run(sys.executable, ROOT / "scripts/manual/reference.py", folder)
    for page in folder.iterdir():
        assert page.read_text() == (REFERENCE / page.name).read_text(), "run scripts/docs"


@pytest.mark.parametrize("page", sorted(REFERENCE.iterdir()), ids=lambda page: page.name)
def test_every_current_name_has_a_comment(page):
    current = page.read_text().partition("## Released names")[0]
    assert re.findall(r"^#+ (.*)\n\n```\w+\n(?:(?!```).*\n)*```\n\n(?=#|\Z)", current, re.M) == []


def test_c_has_all_that_the_library_exports_and_the_header_defines():
    header = (ROOT / "bindings/c/include/relayout/relayout.h").read_text()
    names = re.findall(r" (relayout_(?!private_)\w+)", exported("relayout_c"))
    names += re.findall(r"RELAYOUT_(?!EXPORT)\w+", header)
    private = re.findall(r"relayout_\w+", (ROOT / "bindings/c/private.h").read_text())
    assert len(names) > 100
    assert set(names) - set(private) - set(re.findall(r"\w+", code_of("c"))) == set()


def test_cpp_has_all_that_the_library_exports():
    names = set(re.findall(r" T relayout::(?!detail)(?:\w+::)*(\w+)[(\[]", exported("relayout")))
    # Inline functions of the headers call these.
    private = """RawPlan begin held_bytes if_fit meet on_root own_communicator refuse_for_memory
        reshard_each run run_once with_rim""".split()
    assert len(names) > 40
    assert names - set(re.findall(r"(\w+)\(", code_of("cpp"))) == set(private)


def test_fortran_has_all_that_its_users_and_tests_name():
    sources = [*ROOT.glob("examples/*.f90"), *ROOT.glob("tests/bindings/fortran/*.[fF]90")]
    sources += ROOT.glob("tests/released/*.f90")
    text = re.sub(r"'.*?'|!.*", "", "".join(path.read_text() for path in sources))
    names = set(re.findall(r"\brelayout_\w+", text))
    names |= set(re.findall(r"\b(?:plan|context|layout|file|request|topology)%(\w+)\(", text))
    assert len(names) > 80
    assert names - set(re.findall(r"\w+", code_of("fortran"))) == set()


def test_python_has_all_that_the_package_has():
    program = """import relayout
for name in relayout.__all__:
    own = getattr(relayout, name)
    print(name, *set(dir(own)) - set(dir(tuple) + dir(RuntimeError)))"""
    printed = run("env", *PYTHON_PACKAGE, sys.executable, "-c", program).stdout
    names = {name for name in printed.split() if not name.startswith("_")}
    assert len(names) > 80
    assert names - set(re.findall(r"\w+", code_of("python"))) == set()
