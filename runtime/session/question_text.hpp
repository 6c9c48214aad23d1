#pragma once

#include <relayout/planner.hpp>

namespace relayout::runtime {

/// A valid request as a request file has it: the members of a JSON object, on one line. A topology
/// or a cost function of its own is left out. `world` is each rank's number in the job, or empty.
std::string question_text(std::span<const Transform> batch, Index element_bytes, int ranks,
                          const PlanningOptions& options, std::span<const int> world);

}  // namespace relayout::runtime
