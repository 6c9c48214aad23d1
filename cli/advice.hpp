#pragma once

#include "formats/requests.hpp"

namespace relayout::cli {

/// A better order for the ranks of one process grid. Ranks are those of the whole job.
struct GridAdvice {
  Extent shape;  ///< 0 x 0 for a layout that is not block-cyclic, whose owners are listed rising.
  std::vector<int> ranks;  ///< Row by row.
  std::vector<int> advised;
  Index calls = 0;
  Index saved_bytes = 0;  ///< Over all calls, once the earlier advice is followed.
};

struct Advice {
  /// For each request, over all of its calls.
  std::vector<Index> remote_bytes;
  std::vector<Index> remote_bytes_advised;
  std::vector<GridAdvice> grids;
};

/// One order for each target grid, over all requests that read from it or write to it. Grids with
/// the same shape and ranks count as one. Requests that relabel are left as they are.
Advice advise_grids(const std::vector<formats::Question>& questions);

}  // namespace relayout::cli
