#pragma once

#include "runtime/kernels/kernels.hpp"

namespace relayout::runtime {

/// Puts a line together from stretches that are shorter than a vector. It compiles the line's
/// strands into steps that each fill the lanes of one vector from one load, so that a line costs by
/// its bytes and not by its stretches. The steps serve every line that has the same strands.
class Shuffler {
 public:
  /// What the steps were compiled for.
  struct Subject {
    const void* owner = nullptr;
    Index begin = 0;
    Index end = 0;
    bool operator==(const Subject&) const = default;
  };

  /// It keeps its state in `memory`, so a later one on the same memory finds the steps.
  Shuffler(std::byte* memory, Index bytes);
  /// Must come first on new memory, and whenever subjects may have changed their meaning.
  void forget() { *state_ = {}; }

  bool knows(const Subject& subject) const { return state_->subject == subject; }
  /// The strands follow one another without a gap. They are whole words of 4 bytes.
  void compile(const Subject& subject, std::span<const Strand> strands, Index lanes);
  /// Empty if the strands did not suit: too many for the memory, or a source shorter than a vector.
  /// The kernel writes up to a vector past the line.
  std::span<const ShuffleStep> steps() const { return {steps_, state_->count}; }

 private:
  struct alignas(sizeof(ShuffleStep)) State {
    Subject subject;
    size_t count = 0;
  };

  State* state_;
  ShuffleStep* steps_;
  Index capacity_;
};

}  // namespace relayout::runtime
