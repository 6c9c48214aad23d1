#pragma once

#ifdef RELAYOUT_WITH_HEFFTE
#include <heffte.h>

#include <relayout/relayout.hpp>

namespace relayout::bench {

/// heFFTe's exchange between two layouts of boxes, in C order. The target has these axes of the
/// source. Null if nothing moves.
inline auto heffte_reshape(const Layout& source, const Layout& target,
                           const std::vector<int>& target_axes) {
  const auto boxes = [](const Layout& layout, const std::vector<int>& axes) {
    std::vector<heffte::box3d<>> all;
    for (int rank = 0; rank < layout.rank_count(); ++rank) {
      const Box box = layout.box(rank);
      std::array<int, 3> low = {};
      std::array<int, 3> high = {};
      for (int d = 0; d < 3; ++d) {
        low[axes[d]] = static_cast<int>(box.start[d]);
        high[axes[d]] = static_cast<int>(box.stop[d] - 1);
      }
      all.emplace_back(low, high, std::array{axes[2], axes[1], axes[0]});
    }
    return all;
  };
  return std::shared_ptr(heffte::make_reshape3d<heffte::backend::stock>(
      nullptr, boxes(source, {0, 1, 2}), boxes(target, target_axes), MPI_COMM_WORLD,
      heffte::default_options<heffte::backend::stock>()));
}

}  // namespace relayout::bench
#endif
