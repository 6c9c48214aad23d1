"""The calls that make a layout, from its description."""

import json
from typing import Any

import numpy as np

# A method of Layout, its arguments and its keywords.
Step = tuple[str, tuple[Any, ...], dict[str, Any]]


def _numbers(text: str) -> tuple[int, ...]:
    return tuple(map(int, text.replace(":", "x").split("x")))


def recipe_of(shape: tuple[int, ...], description: str) -> list[Step]:
    """With no shape, the description is a fault."""
    if not shape:
        return [("invalid", (description,), {})]
    keys = json.loads(description)
    steps: list[Step]
    if isinstance(keys, str):
        pairs = (entry.split("=") for entry in keys.split(","))
        keys = {key: value if key == "order" else _numbers(value) for key, value in pairs}
        whole = keys.get("size", shape)
        names = ("block", "grid", "order", "ranks", "first_owner", "first_block")
        steps = [("block_cyclic", (whole,), {name: keys[name] for name in names if name in keys})]
    elif "boxes" in keys:
        whole = _numbers(keys["size"])
        boxes = [tuple(map(tuple, box)) or None for box in keys["boxes"]]
        steps = [("boxes", (whole, boxes), {"owners": keys["owners"]} if "owners" in keys else {})]
    else:
        splits = keys.get("splits") or [keys["row_splits"], keys["col_splits"]]
        whole = tuple(axis[-1] for axis in splits)
        owners = np.reshape(keys["owners"], [len(axis) - 1 for axis in splits]).tolist()
        steps = [("tiled", (splits, owners), {})]
    if "originals" in keys:
        steps.append(("replicated", (list(keys["originals"]),), {}))
    if "halo" in keys:
        widths = tuple(tuple(x) if isinstance(x, list) else x for x in keys["halo"])
        steps.append(("with_halo", (widths, tuple(keys["periodic"])), {}))
    if whole != shape:
        steps.append(("window", (tuple(keys["at"]), shape), {}))
    return steps
