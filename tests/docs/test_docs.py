"""The docs' code is real, their commands run, and their links lead somewhere."""

import os
import re
import shutil
import signal
import sys
from contextlib import suppress

import pytest
from harness import BUILD, FILES, PYTHON_PACKAGE, RELAYOUTD, ROOT, finish, mpirun, run, start

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
REFERENCE = sorted((ROOT / "docs/reference").glob("*.md"))
TUTORIAL = ROOT / "examples/tutorial.py"
each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def blocks(page):
    return re.findall(r"^```(\w*)\n(.*?)^```", page.read_text(), re.M | re.S)


def squeezed(text):
    return "".join(text.split())


@each_page
def test_code_is_an_excerpt_of_a_tested_file(page):
    folders = [ROOT / "examples", ROOT / "tests/bindings", ROOT / "tests/packaging"]
    sources = [
        squeezed(path.read_text(errors="replace"))
        for folder in folders
        for path in folder.rglob("*")
        if path.is_file()
    ]
    for language, code in blocks(page):
        if language == "sh":
            # These two run the tests, and have tests of their own.
            assert re.findall(r"^\S+", code, re.M) == ["scripts/demo", "scripts/test"]
        elif language != "console":
            assert any(squeezed(code) in source for source in sources), code


@pytest.mark.parametrize(
    "name", "tutorial guides stencils blocks plane-waves files workflows".split()
)
def test_a_guide_has_each_job_in_all_four_languages(name):
    found = [x for x, _ in blocks(ROOT / f"docs/{name}.md") if x != "console"]
    assert found and found == ["c", "cpp", "fortran", "python"] * (len(found) // 4)


def test_the_examples_in_comments_run(folder):
    program = ROOT / "tests/docs/comment_examples.cpp"
    tested = squeezed(program.read_text() + (ROOT / "examples/porting.c").read_text())
    text = "".join(page.read_text() for page in REFERENCE)
    examples = re.findall(r"^Example:\n\n```\w+\n(.*?)^```", text, re.M | re.S)
    assert examples and [code for code in examples if squeezed(code) not in tested] == []
    mpirun(4, BUILD / "tests/comment_examples", cwd=folder)


@each_page
def test_commands_print_what_is_shown(page, folder):
    """In one shell, as a user who has the commands on the path and has set no variable."""
    transcript = "".join(code for language, code in blocks(page) if language == "console")
    steps = re.findall(r"^\$ (.*)\n((?:[^$].*\n)*)", transcript, re.M)
    shutil.copytree(FILES, folder, dirs_exist_ok=True)
    for name, place in [("build", BUILD), *((x, ROOT / x) for x in ("bindings", "examples"))]:
        (folder / name).symlink_to(place)
    script = "unset RELAYOUT_PLANNER\n"
    for command, _ in steps:
        script += f"{command}\necho '<next>'\n"
        if command.endswith("&"):
            script += "until relayout status >/dev/null 2>&1; do sleep 0.05; done\n"
    path = f"{BUILD}/bin:{os.path.dirname(sys.executable)}:{os.environ['PATH']}"
    variables = {"PATH": path, "HOME": folder, "XDG_RUNTIME_DIR": folder, "XDG_CACHE_HOME": folder}
    script += "kill $(jobs -p) 2>/dev/null || true"
    shell = start("bash", "-ec", script, cwd=folder, env=variables, start_new_session=True)
    try:
        printed = finish(shell).stdout.split("<next>\n")
    finally:
        with suppress(ProcessLookupError):
            os.killpg(shell.pid, signal.SIGKILL)
    for (command, shown), output in zip(steps, printed[:-1], strict=True):
        assert shown in output, command


@pytest.mark.parametrize(
    "source, compiler, library",
    [
        ("tutorial.cpp", "mpicxx -std=c++20 -DOMPI_SKIP_MPICXX", "relayout"),
        ("tutorial.c", "mpicc", "relayout_c"),
        ("tutorial.f90", "mpifort", "relayout_fortran"),
    ],
)
def test_the_tutorial_in_each_language(folder, daemon, source, compiler, library):
    if not (BUILD / f"lib/lib{library}.so").exists():
        pytest.skip(f"this build has no lib{library}.so")
    headers = [ROOT / f"{name}/include" for name in ("base", "planning", "runtime", "bindings/c")]
    headers += [BUILD / "include", BUILD / "bindings/fortran/modules"]
    flags = ["-DRELAYOUT_HIDE_RELEASED", *(f"-I{path}" for path in headers)]
    flags += [f"-L{BUILD}/lib", f"-l{library}", f"-Wl,-rpath,{BUILD}/lib"]
    run(*compiler.split(), TUTORIAL.with_name(source), *flags, cwd=folder)
    for cached in (0, 1):
        job = mpirun(4, folder / "a.out", env={"RELAYOUT_PLANNER": daemon.address})
        assert job.stdout == f"bytes: 384 -> 256\nfrom the daemon: 1 cached: {cached}\n"


def test_the_tutorials_pictures_are_of_its_layouts(folder):
    run("env", *PYTHON_PACKAGE, sys.executable, ROOT / "docs/images/tutorial.py", folder)
    kept = {file.name: file.read_text() for file in (ROOT / "docs/images").glob("tutorial-*.svg")}
    assert {file.name: file.read_text() for file in folder.iterdir()} == kept


@pytest.mark.parametrize("page", PAGES + REFERENCE, ids=lambda page: page.name)
def test_links(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in [
                re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-")
                for heading in re.findall(r"^#+ (.*)", target.read_text(), re.M)
            ]


def test_every_page_variable_and_limit_is_documented():
    manual = "".join(page.read_text() for page in PAGES)
    sources = "".join(
        path.read_text()
        for name in ("runtime", "bindings", "planner_service", "cli")
        for path in (ROOT / name).rglob("*.cpp")
    )
    for name in re.findall(r'"(RELAYOUT_[A-Z_]+)"', sources) + re.findall(
        r"--(max-\w+)", run(RELAYOUTD, "--help").stdout
    ):
        assert f"`{name}`" in manual
    assert all(f"docs/{page.name}" in PAGES[0].read_text() for page in PAGES[1:])


def test_the_pages_that_must_be_short_are():
    assert len((ROOT / "docs/performance.md").read_text().split()) <= 2500
    assert len(PAGES[0].read_text().splitlines()) <= 45
