#pragma once

#include <relayout/transform.hpp>

namespace relayout::planning {

/// A question that a job has asked, and how often it executed the plan.
struct RecordedQuestion {
  std::vector<Transform> batch;
  int ranks;
  std::vector<Index> element_bytes;  ///< For each member.
  bool relabels;
  Index calls;
  std::vector<int> world;  ///< Each rank's number in the whole job, unless it is its own.
};

/// A better order for the ranks of one process grid. Ranks are those of the whole job.
struct GridAdvice {
  Extent shape;  ///< 0 x 0 for a layout that is not block-cyclic, whose owners are listed rising.
  std::vector<int> ranks;  ///< Row by row.
  std::vector<int> advised;
  Index calls = 0;
  Index saved_bytes = 0;  ///< Over all calls, once the earlier advice is followed.
};

struct Advice {
  /// For each question, over all of its calls.
  std::vector<Index> remote_bytes;
  std::vector<Index> remote_bytes_advised;
  std::vector<GridAdvice> grids;
};

/// One order for each target grid, over all questions that read from it or write to it. Grids with
/// the same shape and ranks count as one. Those that relabel are left as they are.
Advice advise_grids(const std::vector<RecordedQuestion>& questions);

}  // namespace relayout::planning
