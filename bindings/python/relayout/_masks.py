"""NumPy's masked arrays. `reshard`, `scatter` and `gather` move a mask as a second array."""

import functools
import sys
from typing import Any

import numpy as np
from numpy.typing import NDArray


def is_masked_array(given: Any) -> bool:
    # NumPy imports `ma` only on request.
    return "numpy.ma" in sys.modules and isinstance(given, np.ma.MaskedArray)


def without_mask(given: Any) -> Any:
    return given.data if is_masked_array(given) else given


def mask_of(given: Any, shape: tuple[int, ...], dtype: np.dtype[Any], sums: bool) -> NDArray[Any]:
    """A new array of flags for elements of this dtype, or of counts for a sum."""
    ma: Any = np.ma
    flags = np.int32 if sums else ma.make_mask_descr(dtype)
    mask: NDArray[Any] = np.zeros(shape, flags)
    if is_masked_array(given) and given.shape == shape:
        mask[...] = ma.getmaskarray(given)
    return mask


def with_mask(result: Any, mask: NDArray[Any], out: Any, fill_value: Any) -> Any:
    """`out`, if there is one, and otherwise the result as a masked array."""
    ma: Any = np.ma
    mask = mask != 0 if mask.dtype == np.int32 else mask
    if out is None:
        fits = fill_value is not None and np.asarray(fill_value).dtype == result.dtype
        return ma.MaskedArray(result, mask, fill_value=fill_value if fits else None)
    if is_masked_array(out):
        out.mask = mask
    elif mask.view(np.bool_).any():
        warn_of_lost_mask()
    return out


@functools.cache
def warn_of_lost_mask() -> None:
    sys.stderr.write(
        "relayout: warning: a mask is ignored, so masked elements count as values. Only reshard, "
        "scatter and gather move a mask, into a new array or a masked one. Pass array.filled()\n"
    )
