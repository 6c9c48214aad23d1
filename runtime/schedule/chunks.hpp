#pragma once

#include "runtime/schedule/schedule.hpp"

namespace relayout::runtime {

/// Cuts the packages of a schedule whose groups are formed into chunks, and places their buffers.
void lay_out_chunks(Schedule& schedule);

}  // namespace relayout::runtime
