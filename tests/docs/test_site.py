"""The site that scripts/docs has built, and the manual in an installation."""

import re
from urllib.parse import unquote

import pytest
from harness import BUILD, ROOT, run

SITE = BUILD / "docs"


@pytest.fixture(scope="module")
def installed(tmp_path_factory):
    assert (SITE / "index.html").exists(), "run scripts/docs first"
    prefix = tmp_path_factory.mktemp("manual")
    run("cmake", "--install", BUILD, "--prefix", prefix)
    return prefix / "share/doc/relayout"


def test_no_installed_page_has_a_dead_link(installed):
    pages = list(installed.rglob("*.md"))
    assert len(pages) > len(list(ROOT.glob("docs/*.md")))
    for page in pages:
        prose = re.sub(r"^```.*?^```", "", page.read_text(), flags=re.M | re.S)
        for path in re.findall(r"\]\((?!https:)([^)#]+)", prose):
            assert (page.parent / path).exists(), f"{page.name} links to {path}"


def test_the_installed_site_is_whole_and_loads_nothing_from_the_network(installed):
    pages = {page: page.read_text() for page in installed.rglob("*.html")}
    assert len(pages) > len(list(ROOT.glob("docs/*.md")))
    assert not any(path.is_symlink() for path in installed.rglob("*"))
    for page, text in pages.items():
        for tag, link in re.findall(r'<(\w+)\b[^<>]* (?:href|src)="([^"]*)"', text):
            if tag == "a" and link.startswith("https://"):
                continue
            path, _, anchor = unquote(link).partition("#")
            target = (page.parent / path.partition("?")[0]).resolve() if path else page
            assert target.exists(), f"{page.name} links to {link}"
            assert not anchor or f'id="{anchor}"' in pages[target], f"{page.name} links to {link}"


def test_each_job_has_a_tab_for_each_language():
    jobs = (ROOT / "docs/guides.md").read_text().count("```fortran")
    tabs = re.findall(r'class="tab-label"[^>]*>(.*?)<', (SITE / "docs/guides.html").read_text())
    assert tabs == ["C", "C++", "Fortran", "Python"] * jobs
