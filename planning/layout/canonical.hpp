#pragma once

#include <relayout/layout.hpp>

namespace relayout::planning {

/// One spelling for all layouts whose windows give the same owner to each element: no window, no
/// unused or equal classes, classes numbered by first use, and cyclic axes wherever they fit.
Layout canonical(const Layout& layout);

/// The layout of the transposed matrix. `layout` must have no window.
Layout transposed(const Layout& layout);

}  // namespace relayout::planning
