#pragma once

#include <functional>

#include "planning/layout/boxes.hpp"

namespace relayout::runtime {

/// Where the elements of a layout's window lie in a file.
struct Extract {
  Shape whole;  ///< The file's array.
  Shape start;
  Shape shape;
  Order order;
  Index element_bytes;
  Index offset;  ///< Of the whole array.
};

/// Cuts that into *slabs*: boxes that follow one another in the file, and each fit a buffer. A rank
/// takes an equal stretch of them, one in each round.
class Slabs {
 public:
  Slabs(const Extract& extract, int ranks, Index most_bytes);

  Index rounds() const { return planning::divide_up(count_, ranks_); }
  Index buffer_bytes() const { return buffer_bytes_; }
  /// In the buffer, in bytes. Short gaps of the file are there too.
  const std::array<Index, kMaxAxes>& strides() const { return strides_; }

  /// It may be empty.
  planning::Region slab(int rank, Index round) const;
  /// Calls `visit(place in the file, place in the buffer, bytes)` for each stretch of a slab.
  void for_each_stretch(const planning::Region& slab,
                        const std::function<void(Index, Index, Index)>& visit) const;

 private:
  Shape shape_;
  std::vector<int> order_;  ///< The fastest axis first.
  Index ranks_;
  Index element_bytes_;
  Index first_byte_;
  std::array<Index, kMaxAxes> file_strides_ = {};
  std::array<Index, kMaxAxes> strides_ = {};
  std::array<Index, kMaxAxes> lengths_ = {};  ///< Of a full slab.
  size_t joined_ = 0;                         ///< So many of the fastest axes make one stretch.
  Index count_ = 1;
  Index buffer_bytes_;
};

}  // namespace relayout::runtime
