#pragma once

#include "runtime/files/port.hpp"
#include "runtime/files/steps.hpp"

namespace relayout::runtime {

/// One array's way between a layout and a file.
struct Passage {
  bool reads;
  const RawView& local;
  ElementType type;  ///< The type of `local`.
  const StoredArray& stored;
  const Shape& start;  ///< Where the layout begins in `stored`.
  Missing missing;
  bool has_block_lists;             ///< On any rank.
  std::span<const int> file_ranks;  ///< The ranks that may touch the file, 0 first.
};

/// Collective. In each round, the lanes' slabs are a layout of boxes, and the one driver moves the
/// data between that and the caller's. A rank that gets a lane calls `open` for it.
void move_in_rounds(const FileSteps& steps, const Passage& passage, Buffer& buffer,
                    const std::function<std::unique_ptr<Port>(const SlabLane&)>& open);

}  // namespace relayout::runtime
