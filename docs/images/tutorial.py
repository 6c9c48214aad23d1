"""Draws the tutorial's pictures from its layouts, into the folder that is given."""

import sys
from pathlib import Path

import numpy as np
from relayout import Layout, Transform, find_relabeling

COLOURS = ["#9ecae9", "#ffbf79", "#a8dba0", "#e3b5d5"]
CELL, STEP = 20, 230


def panel(left: int, title: str, layout: Layout, before: Layout) -> str:
    """Elements that have changed rank get a dot."""
    svg = f'<text x="{left + 4 * CELL}" y="18">{title}</text>\n'
    for row, col in np.ndindex(layout.shape):
        x, y, owner = left + col * CELL, 28 + row * CELL, layout.owner((row, col))
        svg += f'<path d="M{x} {y}h19v19h-19z" fill="{COLOURS[owner]}"/>'
        if owner != before.owner((row, col)):
            svg += f'<circle cx="{x + 9.5}" cy="{y + 9.5}" r="2"/>'
    for rank in range(4):
        row, col = np.mean(layout.box(rank), axis=0) * CELL
        svg += f'\n<circle cx="{left + col}" cy="{28 + row}" r="11" fill="#fff"/>'
        svg += f'<text x="{left + col}" y="{33 + row}">{rank}</text>'
    return svg


def draw(name: str, *layouts: tuple[str, Layout]) -> None:
    width = STEP * len(layouts) - 50
    svg = f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="216" '
    svg += 'font-family="sans-serif" font-size="14" text-anchor="middle">\n'
    svg += f'<path d="M0 0h{width}v216H0z" fill="#fff"/>\n'
    for n, (title, layout) in enumerate(layouts):
        svg += panel(10 + n * STEP, title, layout, layouts[0][1])
    if len(layouts) > 1:
        svg += '<path d="M182 108h44m-8 -6l8 6l-8 6" fill="none" stroke="#000"/>'
        svg += '<text x="320" y="206" font-size="12">a dot: from another rank</text>'
    Path(sys.argv[1], f"tutorial-{name}.svg").write_text(svg + "</svg>\n")


rows = Layout.split((8, 8), (4, 1))
squares = Layout.split((8, 8), (2, 2), ranks=[0, 2, 1, 3])
relabeled = squares.relabeled(find_relabeling(Transform(rows, squares), 4).relabeling)
draw("split", ("rows", rows))
draw("reshard", ("rows", rows), ("squares", squares))
draw("relabel", ("rows", rows), ("plan.target", relabeled))
