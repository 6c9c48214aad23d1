#pragma once

#include <functional>

#include "runtime/files/cell_finder.hpp"
#include "runtime/files/stored_array.hpp"

namespace relayout::runtime {

/// Cuts the part of a stored array that a layout needs into *slabs*: boxes that follow one another
/// in the file, and each fit a buffer. Each *lane* is an equal run of them, which one rank reads or
/// writes, a slab in each round. Regions count from the layout's first element.
class Slabs {
 public:
  struct Limits {
    int lanes;
    Index bytes;  ///< A slab has at least one element, or one chunk.
    Index gap;    ///< A stretch may take in so many bytes between two lines.
  };

  /// The layout lies at `start`. With `cells`, only what some rank holds is needed.
  Slabs(const StoredArray& array, Shape start, const planning::Region& whole, Limits limits,
        const CellFinder* cells);

  int lanes() const { return lanes_; }
  Index rounds() const { return planning::divide_up(count_, lanes_); }
  Index buffer_bytes() const { return buffer_bytes_; }
  /// A slab's strides in the buffer, in bytes.
  const std::array<Index, kMaxAxes>& strides() const { return strides_; }

  /// It may be empty.
  planning::Region slab(int lane, Index round) const;
  /// The bytes of the buffer from a slab's first to its last.
  Index span_of(const planning::Region& slab) const;

  // For an array in one piece.
  Index place_in_file(const planning::Region& slab) const;
  /// Calls `visit(place in the file, place in the buffer, bytes)` for each stretch of a slab.
  void for_each_stretch(const planning::Region& slab,
                        const std::function<void(Index, Index, Index)>& visit) const;

  /// For an array that HDF5 reads or writes.
  Hyperslab hyperslab(const planning::Region& slab, std::byte* buffer) const;

 private:
  void cut_stretches(const StoredArray& array, Index room, Index most_gap);
  void cut_chunks(const Shape& chunk, Index room);
  /// Cuts an axis into equal pieces of at most so many units.
  void cut_axis(int d, Index unit, Index most_units);

  Shape start_;
  const CellFinder* cells_;
  planning::Region needed_;
  std::vector<int> order_;  ///< The fastest axis first.
  int lanes_ = 1;
  Index element_bytes_;
  Index first_byte_;
  std::array<Index, kMaxAxes> file_strides_ = {};
  std::array<Index, kMaxAxes> strides_ = {};
  std::array<Index, kMaxAxes> origins_ = {};  ///< Where the cuts of each axis begin.
  std::array<Index, kMaxAxes> lengths_ = {};  ///< Between two cuts.
  size_t joined_ = 0;                         ///< So many of the fastest axes make one stretch.
  Index count_ = 1;
  Index buffer_bytes_;
};

}  // namespace relayout::runtime
