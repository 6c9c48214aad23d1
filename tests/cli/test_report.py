"""The page of `relayout plan --report`, as a browser sees it."""

import os
import re

from harness import FILES, SMALL, relayout, run


def rendered(page):
    sandbox = ["--no-sandbox"] if os.geteuid() == 0 else []
    return run(
        "chromium",
        "--headless",
        "--disable-gpu",
        "--disable-quic",
        "--no-first-run",
        "--disable-background-networking",
        "--disable-component-update",
        "--disable-sync",
        *sandbox,
        f"--user-data-dir={page.parent}/browser",
        "--dump-dom",
        page.as_uri(),
    ).stdout


def test_shows_the_plan_and_keeps_names_as_text(folder):
    name = "<img src=x onerror='document.title=1'>"
    (folder / name).write_bytes((FILES / "graph.json").read_bytes())
    (folder / "hosts").write_text("<script>alert(1)</script> slots=4\n")
    relayout(
        "plan", *SMALL, "--topology", name, "--hosts", "hosts", "--report", "plan.html", cwd=folder
    )
    page = rendered(folder / "plan.html")
    assert "<title>Relayout plan</title>" in page and page.count("<svg") == 6
    assert "<img" not in page and "<script" not in page
    assert "&lt;img src=x" in page and "&lt;script&gt;alert(1)" in page
    for phrase in ["16.0 KiB → 0 B", "Cost saved", "Workspace per rank", "Busiest ranks", "2 of 4"]:
        assert phrase in page
    assert page.index("Predicted time") < page.index("Busiest link") < page.index("Layouts")


def test_stays_small_and_self_contained_at_4096_ranks(folder):
    relayout(
        "plan",
        "--size",
        "100000x100000",
        "--from",
        "block=36x36,grid=64x64",
        "--to",
        "block=100x100,grid=32x128,order=col",
        "--report",
        folder / "plan.html",
    )
    page = (folder / "plan.html").read_text()
    assert len(page) < 500_000 and "A cell sums 64 × 64 ranks" in page
    assert not re.search(r"https?:|src=|href=", page)
