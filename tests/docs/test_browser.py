"""The site's search works in a real browser, from files alone."""

import pytest
from harness import BUILD, run


@pytest.mark.parametrize(
    "word, page",
    [("relayout_with_rim", "reference/c"), ("Alltoallv", "porting"), ("strides", "memory")],
)
def test_search(folder, word, page):
    shown = run(
        *("chromium", "--headless", "--no-sandbox", "--disable-background-networking"),
        *(f"--user-data-dir={folder}", "--virtual-time-budget=5000", "--dump-dom"),
        f"file://{BUILD}/docs/search.html?q={word}",
    ).stdout
    assert f'href="docs/{page}.html' in shown.partition('id="search-results"')[2]
