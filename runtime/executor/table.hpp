#pragma once

#include <memory>

#include "runtime/schedule/schedule.hpp"

namespace relayout::runtime {

/// The address of each element of a small matrix that is moved again and again. Looking those up is
/// faster than finding a few short pieces, or the lines of a triangle.
///
/// Each package is one chunk, as the schedule has it, so each rank decides alone whether to use it.
class Table {
 public:
  /// For a new schedule. It takes all the memory that it will need, if that schedule suits it.
  void reserve(const Stage& stage, const Schedule& schedule);
  /// Takes the arrays that are bound. False if they are better left to workers.
  bool prepare(const Schedule& schedule) { return offsets_ && take_arrays(schedule); }
  Index memory_bytes() const { return room_ * Index{sizeof(Offset)}; }

  // By the package's place in the schedule.
  void pack(size_t package, std::byte* chunk) const;
  void unpack(size_t package, const std::byte* chunk) const;
  void move_local() const;

 private:
  using Offset = std::int32_t;  ///< In bytes, from an array's first element.

  bool take_arrays(const Schedule& schedule);
  void fill(const Schedule& schedule);
  void add_piece(const Tile& tile, const Part& part, planning::Coordinate side, Range& list);
  std::span<const Offset> offsets_of(Range list) const {
    return {offsets_.get() + list.begin, static_cast<size_t>(list.size())};
  }
  /// Writes elements that lie in a row to these places of the target.
  void write(const std::byte* from, std::span<const Offset> places) const;

  const LocalTransform* transform_ = nullptr;
  std::unique_ptr<Offset[]> offsets_;
  Index room_ = 0;
  SmallVector<Range, 1> outgoing_;
  SmallVector<Range, 1> incoming_;
  std::array<Range, 2> local_ = {};  ///< In the source, and in the target.

  std::array<std::byte*, 2> arrays_ = {};
  std::array<Index, 4> strides_ = {};
  int repeats_ = 0;  ///< Executions in a row that had those, until it is filled.
};

}  // namespace relayout::runtime
