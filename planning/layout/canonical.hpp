#pragma once

#include "planning/layout/permutation.hpp"

namespace relayout::planning {

/// One spelling for all layouts whose windows give the same owner to each element: no window, no
/// unused or equal classes, classes numbered by first use, and cyclic axes wherever they fit.
/// Rims become boxes.
Layout canonical(const Layout& layout, RimPart part = {});
/// The same for a source of which each element is read once: without its rims, and with no element
/// twice on one rank.
Layout canonical_without_repeats(const Layout& layout);

/// The layout whose axis d is axis `order[d]` of a canonical one.
Layout permuted(const Layout& layout, const Permutation& order);

}  // namespace relayout::planning
