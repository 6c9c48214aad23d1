#pragma once

#include "planner_service/convert.hpp"

namespace relayout::service {

/// A request in one line, for people who list the cache or read the log.
std::string listing_text(const v1::GetPlanRequest& message, const planning::Problem& problem);

}  // namespace relayout::service
