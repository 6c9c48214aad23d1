#pragma once

#include <memory>

#include "runtime/binding/binding.hpp"
#include "runtime/executor/work.hpp"

namespace relayout::runtime {

/// The address of each element of a small matrix that is moved again and again. Looking those up is
/// faster than finding a few short pieces, or the lines of a triangle. Each package is one chunk.
class Table final : public ChunkWork {
 public:
  /// For a new schedule. It takes the memory for its addresses, if the schedule suits it.
  void reserve(const Schedule& schedule);
  /// Takes the arrays that are bound. False if they are better left to workers. It throws nothing.
  bool prepare(const Schedule& schedule, const Binding& binding) {
    return offsets_ && take_arrays(schedule, binding);
  }
  Index memory_bytes() const { return room_ * Index{sizeof(Offset)}; }

  const std::byte* pack(const Room& room) override;

 private:
  using Offset = std::int32_t;  ///< Bytes from an array's first element.

  void move_local() override;
  void unpack(int package, Index chunk, const std::byte* data) override;

  bool take_arrays(const Schedule& schedule, const Binding& binding);
  void fill(const Schedule& schedule);
  void add_piece(const Tile& tile, const Part& part, Coordinate side, Offset* list);
  /// Writes so many elements that lie in a row to their places in the target.
  void write_row(const std::byte* from, std::span<const Offset> places) const;
  std::span<const Offset> offsets_of(Range list) const {
    return {offsets_.get() + list.begin, static_cast<size_t>(list.size())};
  }

  const Binding* binding_ = nullptr;
  std::unique_ptr<Offset[]> offsets_;
  Index room_ = 0;
  // Parts of the offsets, by side.
  std::array<SmallVector<Range, 1>, 2> packages_;
  std::array<Range, 2> local_ = {};

  std::array<std::byte*, 2> arrays_ = {};
  std::array<Index, 4> strides_ = {};
  int repeats_ = 0;  ///< Executions in a row with these strides, until the table is filled.
};

}  // namespace relayout::runtime
