#pragma once

#include "planning/layout/permutation.hpp"

namespace relayout::planning {

/// One spelling for all layouts whose windows give the same owner to each element: no window, no
/// unused or equal classes, classes numbered by first use, and cyclic axes wherever they fit.
/// Rims become boxes.
Layout canonical(const Layout& layout);

/// The layout whose axis d is axis `order[d]` of a canonical one.
Layout permuted(const Layout& layout, const Permutation& order);

}  // namespace relayout::planning
