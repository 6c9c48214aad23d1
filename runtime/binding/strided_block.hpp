#pragma once

#include <relayout/layout.hpp>

namespace relayout::runtime {

/// For the C API, whose blocks may have any strides. In a list of blocks, an entry with
/// this order has the bytes from row to row as its leading dimension. One more entry follows it,
/// whose leading dimension is the bytes from column to column.
constexpr int kStridedBlock = 0x5354;

}  // namespace relayout::runtime
