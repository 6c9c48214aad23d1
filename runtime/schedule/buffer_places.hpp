#pragma once

#include "runtime/schedule/schedule.hpp"

namespace relayout::runtime {

/// Gives buffers to the packages of a schedule whose chunks are measured. Those that go by messages
/// take turns in `open_packages` slots. The others have room of their own.
void place_buffers(Schedule& schedule, const Position& position);

}  // namespace relayout::runtime
