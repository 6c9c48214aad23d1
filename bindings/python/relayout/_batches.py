"""`reshard` for a dict or a list of arrays."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from ._elements import as_dtype, conversion_code
from ._layout import Layout
from ._library import FAULTS, call
from ._masks import is_masked_array
from ._question import Combine, Missing, Transform, to_member
from ._storage import Local, as_arrays, dtype_of, first_of, if_filled, maker_of_results, to_view
from ._structures import CTransform, CView

# By a member's name and one of these.
_HELD, _EMPTY, _OUT, _MASKED = range(4)
_Facts = dict[tuple[Any, int], Any]


def is_batch(local: Local, source: Any, target: Any) -> bool:
    """A dict of a rank's blocks or boxes is not, nor is a list of numbers."""
    if isinstance(local, Mapping) and any(isinstance(name, str) for name in local):
        return True
    if isinstance(local, list | tuple) and not any(map(np.isscalar, local)):
        return True
    return any(map(_is_collection, (source, target)))


def _is_collection(given: Any) -> bool:
    return isinstance(given, Mapping | list | tuple)


def _by_name(given: Any, what: str, names: list[Any], is_each: bool) -> dict[Any, Any]:
    if not is_each:
        return dict.fromkeys(names, given)
    named = dict(given) if isinstance(given, Mapping) else dict(enumerate(given))
    for name in names:
        if name not in named:
            raise ValueError(f"{what} has nothing for {name!r}")
    return named


def _pool(context: Any, names: list[Any], own: _Facts) -> _Facts:
    """Collective. Each fact comes from the lowest rank that has it."""
    first_names, facts = context._first((names, own))
    while True:
        news = {key: value for key, value in own.items() if key not in facts}
        if names != first_names:
            odd = min(set(names) ^ set(first_names), key=repr)
            context._refuse(ValueError(f"the ranks passed different arrays: not all have {odd!r}"))
        if not (told := context._first(news or None)):
            return dict(facts)
        facts |= told


def reshard_batch(
    context: Any,
    local: Local,
    source: Any,
    target: Any,
    axes: Any,
    out: Local,
    dtype: Any,
    combine: Combine,
    missing: Missing,
) -> Any:
    place = ""
    try:
        # A rank that holds nothing may pass None, if the layouts have the names.
        model = next(filter(_is_collection, (local, source, target)))
        given_names = list(model if isinstance(model, Mapping) else range(len(model)))
        names = sorted(given_names, key=repr) if isinstance(model, Mapping) else given_names
        has_each_axes = isinstance(axes, Mapping) or (
            _is_collection(axes) and any(entry is None or np.iterable(entry) for entry in axes)
        )
        arrays = _by_name(local, "the source", names, local is not None)
        outs = _by_name(out, "out", names, out is not None)
        sources = _by_name(source, "the source layout", names, _is_collection(source))
        targets = _by_name(target, "the target layout", names, _is_collection(target))
        orders = _by_name(axes, "axes", names, has_each_axes)
        dtypes = _by_name(dtype, "dtype", names, _is_collection(dtype))
        own: _Facts = {}
        for name in names:
            place = repr(name)
            own[name, _HELD] = dtype_of(if_filled(arrays[name]))
            own[name, _EMPTY] = dtype_of(as_arrays(arrays[name]))
            own[name, _OUT] = dtype_of(if_filled(outs[name]))
            own[name, _MASKED] = any(map(is_masked_array, (arrays[name], outs[name]))) or None
    except FAULTS as error:
        context._refuse(error, place)
    facts = _pool(context, names, {key: value for key, value in own.items() if value is not None})

    plain = [name for name in names if (name, _MASKED) not in facts]
    results: dict[Any, Any] = {}
    kept: list[Any] = []
    try:
        members = (CTransform * len(plain))()
        views = [(CView * len(plain))() for _ in range(2)]
        for n, name in enumerate(plain):
            place = repr(name)
            asked = None if dtypes[name] is None else as_dtype(dtypes[name])
            wanted = first_of(asked, facts.get((name, _OUT)))
            held = first_of(facts.get((name, _HELD)), facts.get((name, _EMPTY)), wanted)
            if held is None:
                raise ValueError("no rank has passed an array, so the dtype is unknown")
            wanted = held if wanted is None else wanted
            layouts: tuple[Layout, Layout] = sources[name], targets[name]
            transform = Transform(*layouts, axes=orders[name], combine=combine, missing=missing)
            members[n] = to_member(transform, held)
            members[n].type = conversion_code(held, wanted)
            results[name] = outs[name]
            if results[name] is None:
                make = maker_of_results(layouts[1], context.rank, wanted, missing != "keep")
                results[name] = make()
            place = f"{name!r}: source"
            views[0][n] = to_view(arrays[name], layouts[0], context.rank, held, False, kept)
            place = f"{name!r}: target"
            views[1][n] = to_view(results[name], layouts[1], context.rank, wanted, True, kept)
    except FAULTS as error:
        context._refuse(error, place)
    call("private_reshard_batch", context._handle.pointer, len(plain), members, *views)
    # A mask takes an exchange of its own.
    for name in names:
        if name not in results:
            rest = orders[name], outs[name], dtypes[name], combine, missing
            results[name] = context.reshard(arrays[name], sources[name], targets[name], *rest)
    if out is not None:
        return out
    in_order = {name: results[name] for name in given_names}
    return in_order if isinstance(model, Mapping) else list(in_order.values())
