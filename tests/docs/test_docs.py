"""The docs' code is real, their commands run, and their links lead somewhere."""

import os
import re
import shutil

import pytest
from harness import BUILD, FILES, RELAYOUTD, ROOT, run

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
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
            run("bash", "-n", "-c", code)
        elif language != "console":
            assert any(squeezed(code) in source for source in sources), code


@each_page
def test_commands_print_what_is_shown(page, folder, daemon):
    shutil.copytree(FILES, folder, dirs_exist_ok=True)
    variables = {"PATH": f"{BUILD}/bin:{os.environ['PATH']}"}
    if page.name in ("operations.md", "topology.md"):
        variables["RELAYOUT_PLANNER"] = daemon.address
    for language, code in blocks(page):
        for command, shown in re.findall(
            r"^\$ (.*)\n((?:[^$].*\n)*)", code if language == "console" else "", re.M
        ):
            assert shown in run("bash", "-c", command, cwd=folder, env=variables).stdout


@each_page
def test_links(page):
    prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
    for path, anchor in re.findall(r"\]\((?!https:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            assert anchor in [
                heading.lower().replace(" ", "-")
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
