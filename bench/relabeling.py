"""Sections 7.2 and 7.3 of the COSTA paper: the remote bytes that relabeling saves."""

from common import COLOURS, Row, new_chart, plan, print_table, save_chart


def saved(result: Row) -> float:
    return float(100 * (1 - result["remote_bytes_after"] / result["remote_bytes_before"]))


def block_sweep() -> None:
    blocks = [1, 10, *range(100, 10_001, 100)]
    savings = {
        method: [
            saved(
                plan(
                    "100000x100000",
                    f"block={block}x{block},grid=10x10,order=row",
                    "block=10000x10000,grid=10x10,order=col",
                    "--relabel",
                    method,
                )
            )
            for block in blocks
        ]
        for method in ("optimal", "greedy")
    }
    figure, [panel] = new_chart(1)
    panel.plot(blocks, savings["optimal"], color=COLOURS[0], linewidth=2.5, label="exact")
    panel.plot(blocks, savings["greedy"], "--", color=COLOURS[1], label="greedy")
    panel.set(
        xlabel="the source's block size",
        ylabel="remote bytes saved, %",
        title="100000 x 100000 into blocks of 10000, on 10 x 10 ranks",
    )
    panel.legend(frameon=False)
    save_chart(figure, "block-sweep.png")
    gaps = [exact - greedy for exact, greedy in zip(*savings.values())]
    print(
        f"greedy is worse at {sum(gap > 0 for gap in gaps)} of {len(blocks)} sizes, "
        f"by at most {max(gaps):.1f} points; "
        f"the last saving is {savings['optimal'][-1]:.0f}%\n"
    )


def tall_and_skinny() -> None:
    """The transpose of a K x M matrix, into one slab of K / P whole columns for each rank."""
    k, m = 3_473_408, 17_408
    grids = {128: (16, 8), 256: (16, 16), 512: (32, 16), 1024: (32, 32)}
    sources = {
        "128 x 128 blocks, near-square grid": [
            "block=128x128,grid={}x{}".format(*grid) for grid in grids.values()
        ],
        "one block a rank, near-square grid": [
            f"block={k // p}x{m // q},grid={p}x{q}" for p, q in grids.values()
        ],
        "2048 x 128 blocks, P/4 x 4 grid": [
            f"block=2048x128,grid={ranks // 4}x4" for ranks in grids
        ],
        "one block a rank, P/4 x 4 grid": [
            f"block={k // (ranks // 4)}x{m // 4},grid={ranks // 4}x4" for ranks in grids
        ],
    }
    figure, [panel] = new_chart(1)
    rows: list[list[object]] = []
    for n, (name, layouts) in enumerate(sources.items()):
        savings = [
            saved(
                plan(
                    f"{m}x{k}",
                    source + ",order=col",
                    f"block={m}x{k // ranks},grid=1x{ranks}",
                    "--op",
                    "T",
                )
            )
            for ranks, source in zip(grids, layouts)
        ]
        bars = panel.bar(
            [x + (n - 1.5) * 0.2 for x in range(len(grids))],
            savings,
            0.2,
            color=COLOURS[n],
            label=name,
        )
        panel.bar_label(bars, fmt="%.1f", fontsize=8)
        rows.append([name, *(f"{saving:.1f}" for saving in savings)])
    panel.set(
        xlabel="ranks",
        ylabel="remote bytes saved, %",
        ylim=(0, 36),
        title=f"{k} x {m}, transposed into slabs",
    )
    panel.set_xticks(range(len(grids)), list(grids))
    panel.legend(frameon=False, ncol=2, fontsize=9, loc="upper center")
    save_chart(figure, "tall-and-skinny.png")
    print_table(["% saved", *map(str, grids)], rows)


if __name__ == "__main__":
    block_sweep()
    tall_and_skinny()
