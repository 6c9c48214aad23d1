"""Index lists, missing elements and fine grids."""

import pytest
from test_structured import on_ranks


@pytest.mark.parametrize("ranks", [1, 2, 5])
def test_exchanges(folder, ranks):
    assert on_ranks(ranks, "lists_on_ranks.py", folder).count("ok") == ranks
